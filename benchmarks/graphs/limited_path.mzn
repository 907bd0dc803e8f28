% The shortest path between two corners, within a limit on a second resource.
include "grid.mzn";
array [1..N] of var bool: ns;
array [1..E] of var bool: es;
var 0..sum(w): cost;
constraint bounded_path(N, E, from, to, w, 1, N, ns, es, cost);
constraint sum (e in 1..E) (drawn(E + e, 20) * es[e]) <= 17 * size;
solve minimize cost;
