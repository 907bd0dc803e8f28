include "fzn_cumulative.mzn";
include "fzn_cumulative_reif.mzn";
include "fzn_cumulatives_decomp.mzn";

% Limits on consumption are a resource for each machine. A machine on which nothing runs may have a negative limit.
predicate fzn_cumulatives(
  array [int] of var int: start, array [int] of var int: duration, array [int] of var int: resource,
  array [int] of var int: machine,
  array [int] of var int: bound, bool: is_upper_bound, int: min_machine
) =
  if is_upper_bound /\ lb_array(resource) >= 0 then
    forall (k in index_set(bound)) (
      let {
        array [int] of int: tasks = [i | i in index_set(start) where k in dom(machine[i])];
      } in fzn_cumulative(
        [start[i] | i in tasks], [duration[i] | i in tasks],
        [resource[i] * (machine[i] = k) | i in tasks], max(bound[k], 0)
      ) /\ forall (i in tasks where lb(bound[k]) < 0) (bound[k] >= 0 \/ machine[i] != k \/ duration[i] = 0)
    )
  else fzn_cumulatives_decomp(start, duration, resource, machine, bound, is_upper_bound) endif;
