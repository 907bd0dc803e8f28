predicate pyprop_lex_less_bool(array [int] of var bool: x, array [int] of var bool: y);

predicate fzn_lex_less_bool(array [int] of var bool: xs, array [int] of var bool: ys) = pyprop_lex_less_bool(xs, ys);
