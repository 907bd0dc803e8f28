% Guests take different seats, each within a range.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 1..n + n div 10: seat;
constraint forall (i in 1..n) (seat[i] >= noise(i, 1, n div 2));
constraint all_different(seat);
solve :: int_search(seat, first_fail, indomain_min) satisfy;
