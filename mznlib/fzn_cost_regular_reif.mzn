predicate pyprop_cost_regular_reif(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F,
  array [int] of int: c, var int: total, var bool: holds
);
