include "pyprop_graphs.mzn";

predicate fzn_path(
  int: N, int: E, array [int] of int: from, array [int] of int: to,
  var int: s, var int: t, array [int] of var bool: ns, array [int] of var bool: es
) =
  pyprop_path(from, to, ns, es, false, pyprop_marks(s, 1..N), pyprop_marks(t, 1..N));
