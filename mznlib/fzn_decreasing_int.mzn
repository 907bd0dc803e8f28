% For MiniZinc 2.6. Later versions reverse the array themselves.
include "fzn_increasing_int.mzn";

predicate fzn_decreasing_int(array [int] of var int: x) =
  pyprop_increasing_int([x[max(index_set(x)) + 1 - i] | i in 1..length(x)]);
