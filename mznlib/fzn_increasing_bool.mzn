predicate pyprop_increasing_bool(array [int] of var bool: x);

% Given `x` itself, MiniZinc 2.9 can leave a concatenation of matrices undeclared.
predicate fzn_increasing_bool(array [int] of var bool: xs) =
  pyprop_increasing_bool([v | v in xs]);
