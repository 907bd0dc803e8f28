% The lightest spanning tree in which every other node has at most two edges, and the rest three.
include "grid.mzn";
array [1..E] of var bool: es;
var 0..sum(w): cost;
constraint weighted_spanning_tree(N, E, from, to, w, es, cost);
constraint forall (n in 1..N) (
  sum (e in 1..E where from[e] = n \/ to[e] = n) (es[e]) <= 2 + n mod 2
);
solve minimize cost;
