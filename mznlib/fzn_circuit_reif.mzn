predicate pyprop_circuit_reif(array [int] of var int: x, int: first, var bool: holds);
