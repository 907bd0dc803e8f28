% The heaviest acyclic subgraph of a random graph.
include "grid.mzn";
array [1..2 * E] of int: tails = [drawn(-e, N) | e in 1..2 * E];
array [1..2 * E] of int: heads = [drawn(E + e, N) | e in 1..2 * E];
array [1..2 * E] of var bool: es;
constraint dag(tails, heads, [true | n in 1..N], es);
solve maximize sum (e in 1..2 * E) (drawn(e, 20) * es[e]);
