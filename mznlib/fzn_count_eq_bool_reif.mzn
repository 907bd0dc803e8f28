include "fzn_count_eq_reif.mzn";

predicate fzn_count_eq_bool_reif(array [int] of var bool: xs, var bool: value, var int: n, var bool: b) =
  fzn_count_eq_reif([bool2int(x) | x in xs], bool2int(value), n, b);
