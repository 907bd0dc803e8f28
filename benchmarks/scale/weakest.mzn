% The weakest link of a chain is to have some strength.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 1..1000: strength;
var 10..500: weakest = min(strength);
solve :: int_search(strength, input_order, indomain_max) satisfy;
