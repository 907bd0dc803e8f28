predicate pyprop_value_precede_chain_reif(array [int] of int: values, array [int] of var int: x, var bool: holds);
