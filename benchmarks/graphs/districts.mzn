% Four connected districts, with few people in the most populous and with short borders.
include "grid.mzn";
array [1..N] of var 1..4: district;
array [1..4] of var int: people = [sum (n in 1..N) (drawn(-n, 50) * (district[n] = d)) | d in 1..4];
constraint forall (d in 1..4) (
  connected(from, to, [district[n] = d | n in 1..N], [district[from[e]] = d /\ district[to[e]] = d | e in 1..E])
);
solve minimize max(people) + sum (e in 1..E) (district[from[e]] != district[to[e]]);
