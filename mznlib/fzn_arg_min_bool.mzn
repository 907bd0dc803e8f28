predicate pyprop_arg_min_bool(array [int] of var bool: x, int: first, var int: i);
predicate pyprop_arg_min_bool_reif(array [int] of var bool: x, int: first, var int: i, var bool: holds);

predicate fzn_minimum_arg_bool(array [int] of var bool: xs, var int: idx) =
  if length(xs) = 0 then false else pyprop_arg_min_bool(xs, min(index_set(xs)), idx) endif;
