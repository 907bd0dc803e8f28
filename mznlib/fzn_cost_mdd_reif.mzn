predicate pyprop_cost_mdd_reif(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, array [int] of int: cost, var int: total, var bool: holds
);
