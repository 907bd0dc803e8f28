include "fzn_count_geq.mzn";

predicate fzn_count_geq_bool(array [int] of var bool: xs, var bool: value, var int: n) =
  fzn_count_geq([bool2int(x) | x in xs], bool2int(value), n);
