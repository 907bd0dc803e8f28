% Staff each shift of each day, so that nobody works twice in a day and two nurses share each shift.
include "globals.mzn";

int: days;
array [1..days, 1..3] of var 1..5: nurse;

constraint forall(day in 1..days)(all_different(nurse[day, ..]));
constraint forall(shift in 1..3)(nvalue(nurse[.., shift]) = 2);

solve satisfy;
