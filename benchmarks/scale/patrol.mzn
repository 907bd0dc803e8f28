% A round of all posts that never goes on to the next by number.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 1..n: next;
constraint forall (i in 1..n) (next[i] != i + 1);
constraint circuit(next);
solve satisfy;
