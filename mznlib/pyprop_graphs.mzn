% The constraints to which all those on subgraphs come down. Their nodes count from 1.

predicate pyprop_reachable(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots
);
predicate pyprop_tree(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots
);
predicate pyprop_path(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: starts, array [int] of var bool: ends
);
predicate pyprop_dag(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es
);

predicate pyprop_reachable_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots,
  var bool: holds
);
predicate pyprop_tree_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots,
  var bool: holds
);
predicate pyprop_path_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: starts, array [int] of var bool: ends,
  var bool: holds
);
predicate pyprop_dag_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  var bool: holds
);

function array [int] of int: pyprop_from_one(array [int] of int: ends, set of int: nodes) =
  if card(nodes) = 0 then array1d(ends) else let { int: shift = 1 - min(nodes) } in [n + shift | n in ends] endif;

function array [int] of var bool: pyprop_marks(var int: node, set of int: nodes) = [node = n | n in nodes];
