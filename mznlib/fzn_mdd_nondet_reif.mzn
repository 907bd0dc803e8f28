predicate pyprop_mdd_nondet_reif(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from,
  array [int] of set of int: label, array [int] of int: to, var bool: holds
);
