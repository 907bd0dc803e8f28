include "count.mzn"; % As the standard file does, which a model may rely on.

predicate fzn_global_cardinality_reif(
  array [int] of var int: xs, array [int] of int: cover, array [int] of var int: count, var bool: b
);
