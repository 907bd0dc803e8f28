include "global_cardinality_low_up.mzn"; % As the standard file does, which a model may rely on.

predicate fzn_global_cardinality_low_up_closed_reif(
  array [int] of var int: xs, array [int] of int: cover,
  array [int] of int: lower_bound, array [int] of int: upper_bound, var bool: b
);
