% Operations with release times in one theatre.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 0..12 * n: start;
constraint forall (i in 1..n) (start[i] >= noise(i, 0, 3 * n));
constraint disjunctive(start, [noise(n + i, 2, 12) | i in 1..n]);
solve satisfy;
