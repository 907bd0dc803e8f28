include "pyprop_graphs.mzn";

predicate fzn_dpath(
  int: N, int: E, array [int] of int: from, array [int] of int: to,
  var int: source, var int: sink, array [int] of var bool: ns, array [int] of var bool: es
) =
  pyprop_path(from, to, ns, es, true, pyprop_marks(source, 1..N), pyprop_marks(sink, 1..N));
