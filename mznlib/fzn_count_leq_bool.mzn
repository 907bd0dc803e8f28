include "fzn_count_leq.mzn";

predicate fzn_count_leq_bool(array [int] of var bool: xs, var bool: value, var int: n) =
  fzn_count_leq([bool2int(x) | x in xs], bool2int(value), n);
