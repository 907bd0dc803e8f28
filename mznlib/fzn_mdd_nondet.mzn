predicate pyprop_mdd_nondet(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from,
  array [int] of set of int: label, array [int] of int: to
);

predicate fzn_mdd_nondet(
  array [int] of var int: xs, int: N, array [int] of int: level,
  int: E, array [int] of int: from, array [int] of set of int: label, array [int] of int: to
) = if length(xs) = 0 \/ E = 0 then false else pyprop_mdd_nondet(xs, level, from, label, to) endif;
