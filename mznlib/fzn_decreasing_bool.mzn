% For MiniZinc 2.6. Later versions reverse the array themselves.
include "fzn_increasing_bool.mzn";

predicate fzn_decreasing_bool(array [int] of var bool: x) =
  pyprop_increasing_bool([x[max(index_set(x)) + 1 - i] | i in 1..length(x)]);
