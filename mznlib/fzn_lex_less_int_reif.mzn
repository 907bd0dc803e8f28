predicate pyprop_lex_less_int_reif(array [int] of var int: x, array [int] of var int: y, var bool: holds);
