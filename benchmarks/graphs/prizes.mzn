% The tree whose nodes' prizes most exceed its edges' costs.
include "grid.mzn";
array [1..N] of var bool: ns;
array [1..E] of var bool: es;
constraint tree(N, E, from, to, drawn(-1, N), ns, es);
solve maximize sum (n in 1..N where drawn(-n, 4) = 1) (drawn(E + n, 50) * ns[n]) - sum (e in 1..E) (w[e] * es[e]);
