predicate pyprop_seq_precede_chain(array [int] of var int: x);

predicate fzn_seq_precede_chain_int(array [int] of var int: xs) = pyprop_seq_precede_chain(xs);
