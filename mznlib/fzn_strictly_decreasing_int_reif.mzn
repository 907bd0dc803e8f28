% For MiniZinc 2.6. Later versions reverse the array themselves.
include "fzn_strictly_increasing_int_reif.mzn";

predicate fzn_strictly_decreasing_int_reif(array [int] of var int: x, var bool: holds) =
  pyprop_strictly_increasing_int_reif([x[max(index_set(x)) + 1 - i] | i in 1..length(x)], holds);
