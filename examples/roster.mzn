% A nurses' roster with no solution, for `pyprop explain`.
include "count.mzn";

enum Nurse = {Ada, Ben, Cleo, Dev, Eli, Fay};
enum Shift = {Day, Night, Off};
int: days = 28;

array [Shift] of int: demand = [2, 2, 0];
array [Nurse] of set of int: leave = [{16, 17, 18}, {3, 4}, {17}, {}, {25}, {9}];

array [Nurse, 1..days] of var Shift: shift;

constraint :: "cover" forall(d in 1..days, s in Shift)(count(shift[.., d], s) >= demand[s]);

constraint :: "rest" forall(n in Nurse, d in 2..days)(shift[n, d - 1] = Night -> shift[n, d] != Day);

constraint :: "leave" forall(n in Nurse, d in leave[n])(shift[n, d] = Off);

constraint :: "no nights" forall(n in {Ben, Dev, Fay}, d in 15..21)(shift[n, d] != Night);

solve minimize count(shift[Ada, ..], Night);
