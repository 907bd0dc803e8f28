include "alldifferent.mzn"; % As the standard file does, which a model may rely on.

predicate pyprop_subcircuit_reif(array [int] of var int: x, int: first, var bool: holds);
