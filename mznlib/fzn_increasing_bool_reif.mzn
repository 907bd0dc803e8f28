predicate pyprop_increasing_bool_reif(array [int] of var bool: x, var bool: holds);
