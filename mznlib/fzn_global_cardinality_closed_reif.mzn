include "global_cardinality.mzn"; % As the standard file does, which a model may rely on.

predicate fzn_global_cardinality_closed_reif(
  array [int] of var int: x, array [int] of int: cover, array [int] of var int: counts, var bool: holds
);
