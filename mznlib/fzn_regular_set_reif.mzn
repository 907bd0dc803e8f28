predicate pyprop_regular_reif(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F, var bool: holds
);
