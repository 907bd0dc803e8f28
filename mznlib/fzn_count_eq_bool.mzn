include "fzn_count_eq.mzn";
% MiniZinc reads this file for every model from 2.9.6 on, and never before.
include "no_half_reifications.mzn";

predicate fzn_count_eq_bool(array [int] of var bool: xs, var bool: value, var int: n) =
  fzn_count_eq([bool2int(x) | x in xs], bool2int(value), n);
