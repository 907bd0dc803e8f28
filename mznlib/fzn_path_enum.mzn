include "pyprop_graphs.mzn";

predicate fzn_path(
  array [int] of int: from, array [int] of int: to,
  var int: source, var int: sink, array [int] of var bool: ns, array [int] of var bool: es
) =
  pyprop_path(
    pyprop_from_one(from, index_set(ns)), pyprop_from_one(to, index_set(ns)),
    ns, es, false, pyprop_marks(source, index_set(ns)), pyprop_marks(sink, index_set(ns))
  );
