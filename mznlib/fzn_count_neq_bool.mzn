include "fzn_count_neq.mzn";

predicate fzn_count_neq_bool(array [int] of var bool: xs, var bool: value, var int: n) =
  fzn_count_neq([bool2int(x) | x in xs], bool2int(value), n);
