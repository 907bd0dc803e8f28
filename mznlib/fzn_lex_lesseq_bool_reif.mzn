predicate pyprop_lex_lesseq_bool_reif(array [int] of var bool: x, array [int] of var bool: y, var bool: holds);
