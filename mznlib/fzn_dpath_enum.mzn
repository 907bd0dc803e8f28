include "pyprop_graphs.mzn";

predicate fzn_dpath(
  array [int] of int: from, array [int] of int: to,
  var int: s, var int: t, array [int] of var bool: ns, array [int] of var bool: es
) =
  pyprop_path(
    pyprop_from_one(from, index_set(ns)), pyprop_from_one(to, index_set(ns)),
    ns, es, true, pyprop_marks(s, index_set(ns)), pyprop_marks(t, index_set(ns))
  );
