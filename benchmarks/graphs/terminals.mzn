% The lightest tree that joins some nodes.
include "grid.mzn";
array [1..N] of var bool: ns;
array [1..E] of var bool: es;
var 0..sum(w): cost;
constraint forall (t in 1..size) (ns[drawn(-t, N)]);
constraint steiner(N, E, from, to, w, ns, es, cost);
solve minimize cost;
