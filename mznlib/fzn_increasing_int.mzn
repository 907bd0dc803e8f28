predicate pyprop_increasing_int(array [int] of var int: x);

predicate fzn_increasing_int(array [int] of var int: x) = pyprop_increasing_int(x);
