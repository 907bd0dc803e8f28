include "fzn_value_precede_chain_int.mzn";

predicate fzn_value_precede_int(int: s, int: t, array [int] of var int: x) = pyprop_value_precede_chain([s, t], x);
