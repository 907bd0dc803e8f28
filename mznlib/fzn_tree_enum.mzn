include "pyprop_graphs.mzn";

predicate fzn_tree(
  array [int] of int: from, array [int] of int: to,
  var int: root, array [int] of var bool: ns, array [int] of var bool: es
) =
  pyprop_tree(
    pyprop_from_one(from, index_set(ns)), pyprop_from_one(to, index_set(ns)),
    ns, es, false, []
  ) /\ ns[root];
