% For models that were written for Chuffed; see docs/search.md.
include "experimental/assume/fzn_assume.mzn";

annotation random_order;
annotation smallest_largest;
annotation largest_smallest;
annotation priority_search(array [int] of var int: x, array [int] of ann: search, ann: select, ann: explore);

% For any dimension, since the predicate `assume` of MiniZinc 2.10 has the signature for one.
function ann: assume(array [$X] of var bool: b) = let { constraint fzn_assume(array1d(b)) } in seq_search([]);

function var int: range_size(var int: x) =
  abort("pyprop does not support Chuffed's range_size, whose value depends on the state of the search");

predicate chuffed_minimal_spanning_tree(
  int: N, int: E, array [int] of int: from, array [int] of int: to, array [int] of int: w,
  array [int] of var bool: vs, array [int] of var bool: es, var int: K
) = abort("pyprop does not support chuffed_minimal_spanning_tree: use weighted_spanning_tree or steiner");
