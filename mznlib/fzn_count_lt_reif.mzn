include "count_fn.mzn"; % As the standard file does, which a model may rely on.

predicate fzn_count_lt_reif(array [int] of var int: x, var int: y, var int: c, var bool: holds);
