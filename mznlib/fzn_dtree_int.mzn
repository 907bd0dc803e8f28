include "pyprop_graphs.mzn";

predicate fzn_dtree(
  int: N, int: E, array [int] of int: from, array [int] of int: to,
  var int: root, array [int] of var bool: ns, array [int] of var bool: es
) =
  pyprop_tree(from, to, ns, es, true, pyprop_marks(root, 1..N));
