include "fzn_count_gt.mzn";

predicate fzn_count_gt_bool(array [int] of var bool: xs, var bool: value, var int: n) =
  fzn_count_gt([bool2int(x) | x in xs], bool2int(value), n);
