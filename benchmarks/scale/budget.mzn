% Projects within a budget, of which a third must be taken.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 0..1: taken;
constraint sum (i in 1..n) (noise(i, 1, 99) * taken[i]) <= 30 * n;
constraint sum(taken) >= n div 3;
solve satisfy;
