include "fzn_disjunctive_strict_opt.mzn";

% A task of no duration counts as absent.
predicate fzn_disjunctive_opt(array [int] of var opt int: s, array [int] of var int: d) =
  let {
    array [int] of var bool: present = [occurs(s[i]) /\ d[i] > 0 | i in index_set(s)];
  } in pyprop_disjunctive_strict_opt(pyprop_starts(s), d, present);
