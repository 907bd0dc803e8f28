predicate pyprop_disjunctive_strict_opt_reif(
  array [int] of var int: s, array [int] of var int: d, array [int] of var bool: present, var bool: holds
);
