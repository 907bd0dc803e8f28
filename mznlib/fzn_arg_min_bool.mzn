predicate pyprop_arg_min_bool(array [int] of var bool: x, int: first, var int: i);
predicate pyprop_arg_min_bool_reif(array [int] of var bool: x, int: first, var int: i, var bool: holds);

predicate fzn_minimum_arg_bool(array [int] of var bool: x, var int: i) =
  if length(x) = 0 then false else pyprop_arg_min_bool(x, min(index_set(x)), i) endif;
