predicate pyprop_strictly_increasing_int(array [int] of var int: x);

predicate fzn_strictly_increasing_int(array [int] of var int: x) = pyprop_strictly_increasing_int(x);
