predicate pyprop_regular_nfa_reif(
  array [int] of var int: x, int: Q, set of int: S, array [int] of set of int: d,
  int: q0, set of int: F, var bool: holds
);
