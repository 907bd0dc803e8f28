predicate pyprop_arg_max_bool(array [int] of var bool: x, int: first, var int: i);
predicate pyprop_arg_max_bool_reif(array [int] of var bool: x, int: first, var int: i, var bool: holds);

predicate fzn_maximum_arg_bool(array [int] of var bool: xs, var int: idx) =
  if length(xs) = 0 then false else pyprop_arg_max_bool(xs, min(index_set(xs)), idx) endif;
