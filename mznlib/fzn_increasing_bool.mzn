predicate pyprop_increasing_bool(array [int] of var bool: x);

predicate fzn_increasing_bool(array [int] of var bool: x) = pyprop_increasing_bool(x);
