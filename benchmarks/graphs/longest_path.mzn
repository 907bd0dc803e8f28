% The longest path between two corners.
include "grid.mzn";
array [1..N] of var bool: ns;
array [1..E] of var bool: es;
var 0..sum(w): cost;
constraint bounded_path(N, E, from, to, w, 1, N, ns, es, cost);
solve maximize cost;
