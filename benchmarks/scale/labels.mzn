% Labels on a roll.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 0..2 * n: along;
array [1..n] of var 0..50: across;
constraint diffn(along, across, [noise(i, 2, 8) | i in 1..n], [noise(n + i, 2, 6) | i in 1..n]);
solve satisfy;
