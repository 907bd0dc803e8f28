include "fzn_count_gt_reif.mzn";

predicate fzn_count_gt_bool_reif(array [int] of var bool: xs, var bool: value, var int: n, var bool: b) =
  fzn_count_gt_reif([bool2int(x) | x in xs], bool2int(value), n, b);
