include "optional_starts.mzn";

predicate pyprop_disjunctive_strict_opt(
  array [int] of var int: s, array [int] of var int: d, array [int] of var bool: present
);

predicate fzn_disjunctive_strict_opt(array [int] of var opt int: start, array [int] of var int: duration) =
  pyprop_disjunctive_strict_opt(pyprop_starts(start), duration, [occurs(start[i]) | i in index_set(start)]);
