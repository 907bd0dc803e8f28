predicate pyprop_strictly_increasing_int_reif(array [int] of var int: x, var bool: holds);

% MiniZinc 2.6 calls this by name.
predicate fzn_strictly_increasing_int_reif(array [int] of var int: xs, var bool: b) =
  pyprop_strictly_increasing_int_reif(xs, b);
