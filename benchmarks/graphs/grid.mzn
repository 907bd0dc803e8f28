% A square grid, and numbers that look random.
include "globals.mzn";
int: size;
int: N = size * size;
array [int] of int: from = [n | n in 1..N where n mod size != 0] ++ [n | n in 1..N - size];
array [int] of int: to = [n + 1 | n in 1..N where n mod size != 0] ++ [n + size | n in 1..N - size];
int: E = length(from);
function int: drawn(int: seed, int: most) =
  let { int: a = (seed * 7919 + 104729 * 100003) mod 1000003; int: b = a * a mod 1000003 } in 1 + (b * b mod 1000003) mod most;
array [1..E] of int: w = [drawn(e, 20) | e in 1..E];
