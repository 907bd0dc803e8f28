include "fzn_cumulative.mzn";
include "fzn_cumulative_reif.mzn";
include "fzn_cumulatives_decomp.mzn";

% Limits on consumption are a resource for each machine. A machine on which nothing runs may have a negative limit.
predicate fzn_cumulatives(
  array [int] of var int: s, array [int] of var int: d, array [int] of var int: r, array [int] of var int: m,
  array [int] of var int: b, bool: upper, int: min_m
) =
  if upper /\ lb_array(r) >= 0 then
    forall (machine in index_set(b)) (
      let {
        array [int] of int: tasks = [i | i in index_set(s) where machine in dom(m[i])];
      } in fzn_cumulative(
        [s[i] | i in tasks], [d[i] | i in tasks], [r[i] * (m[i] = machine) | i in tasks], max(b[machine], 0)
      ) /\ forall (i in tasks where lb(b[machine]) < 0) (b[machine] >= 0 \/ m[i] != machine \/ d[i] = 0)
    )
  else fzn_cumulatives_decomp(s, d, r, m, b, upper) endif;
