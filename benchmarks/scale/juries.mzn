% Two juries from a large town, with few members in common.
include "globals.mzn";
include "noise.mzn";
array [1..2] of var set of 1..n: jury;
constraint card(jury[1]) = 12 /\ card(jury[2]) = 12 /\ card(jury[1] intersect jury[2]) = 2;
solve satisfy;
