% Jobs in chains of four share two crews, and the earliest goes first.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 0..6 * n: start;
array [1..n] of int: length = [noise(i, 1, 12) | i in 1..n];
constraint forall (i in 1..n - 1 where i mod 4 != 0) (start[i] + length[i] <= start[i + 1]);
constraint forall (crew in 1..2) (cumulative(start, length, [noise(crew * n + i, 0, 5) | i in 1..n], 12));
solve :: int_search(start, smallest, indomain_min) satisfy;
