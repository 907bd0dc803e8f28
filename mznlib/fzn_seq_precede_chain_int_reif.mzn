predicate pyprop_seq_precede_chain_reif(array [int] of var int: x, var bool: holds);
