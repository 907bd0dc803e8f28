include "optional_starts.mzn";

predicate pyprop_disjunctive_strict_opt(
  array [int] of var int: s, array [int] of var int: d, array [int] of var bool: present
);

predicate fzn_disjunctive_strict_opt(array [int] of var opt int: s, array [int] of var int: d) =
  pyprop_disjunctive_strict_opt(pyprop_starts(s), d, [occurs(s[i]) | i in index_set(s)]);
