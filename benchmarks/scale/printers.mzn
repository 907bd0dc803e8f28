% Each order goes to one of three printers.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 0..50 * n: start;
array [1..n] of var 10..40: length;
array [1..n, 1..3] of var opt 0..50 * n: on;
array [1..n, 1..3] of int: needs = array2d(1..n, 1..3, [noise(k, 10, 40) | k in 1..3 * n]);
constraint forall (i in 1..n) (alternative(start[i], length[i], on[i, ..], needs[i, ..]));
constraint forall (p in 1..3) (disjunctive(on[.., p], needs[.., p]));
solve satisfy;
