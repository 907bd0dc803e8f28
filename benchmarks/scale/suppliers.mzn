% Each part has a range of suppliers, of which few are used.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 1..n: supplier;
var 1..20: used;
constraint forall (i in 1..n) (supplier[i] >= noise(i, 1, n div 2));
constraint nvalue(used, supplier);
solve satisfy;
