predicate pyprop_regular_nfa(
  array [int] of var int: x, int: Q, set of int: S, array [int] of set of int: d,
  int: q0, set of int: F
);

predicate fzn_regular_nfa(
  array [int] of var int: xs, int: Q, set of int: S, array [int, int] of set of int: d, int: q0, set of int: F
) = pyprop_regular_nfa(xs, Q, S, array1d(d), q0, F);
