predicate pyprop_arg_max_int(array [int] of var int: x, int: first, var int: i);
predicate pyprop_arg_max_int_reif(array [int] of var int: x, int: first, var int: i, var bool: holds);

predicate fzn_maximum_arg_int(array [int] of var int: xs, var int: idx) =
  if length(xs) = 0 then false else pyprop_arg_max_int(xs, min(index_set(xs)), idx) endif;
