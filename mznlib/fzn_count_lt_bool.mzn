include "fzn_count_lt.mzn";

predicate fzn_count_lt_bool(array [int] of var bool: xs, var bool: value, var int: n) =
  fzn_count_lt([bool2int(x) | x in xs], bool2int(value), n);
