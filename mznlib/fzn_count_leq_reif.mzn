include "count_fn.mzn"; % As the standard file does, which a model may rely on.

predicate fzn_count_leq_reif(array [int] of var int: xs, var int: value, var int: n, var bool: b);
