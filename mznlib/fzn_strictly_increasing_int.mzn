predicate pyprop_strictly_increasing_int(array [int] of var int: x);

% Given `x` itself, MiniZinc 2.9 can leave a concatenation of matrices undeclared.
predicate fzn_strictly_increasing_int(array [int] of var int: xs) =
  pyprop_strictly_increasing_int([v | v in xs]);
