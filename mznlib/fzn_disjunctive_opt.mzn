include "fzn_disjunctive_strict_opt.mzn";

% A task of no duration counts as absent.
predicate fzn_disjunctive_opt(array [int] of var opt int: start, array [int] of var int: duration) =
  let {
    array [int] of var bool: present = [occurs(start[i]) /\ duration[i] > 0 | i in index_set(start)];
  } in pyprop_disjunctive_strict_opt(pyprop_starts(start), duration, present);
