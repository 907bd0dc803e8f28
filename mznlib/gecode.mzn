% For models that were written for Gecode; see docs/search.md.
include "circuit.mzn";
include "cumulative_opt.mzn";
include "disjunctive_strict.mzn";
include "disjunctive_strict_opt.mzn";
include "sliding_sum.mzn";

annotation afc_min;
annotation afc_max;
annotation afc_size_min;
annotation afc_size_max;
annotation action_min;
annotation action_max;
annotation action_size_min;
annotation action_size_max;
annotation activity_min;
annotation activity_max;
annotation activity_size_min;
annotation activity_size_max;
annotation random;

annotation int_assign(array [int] of var int: x, ann: a);
annotation int_default_search(ann: varsel, ann: valsel);
annotation bool_default_search(ann: varsel, ann: valsel);
annotation set_default_search(ann: varsel, ann: valsel);
annotation float_default_search(ann: varsel, ann: valsel);
annotation relax_and_reconstruct(array [int] of var int: x, int: percentage, array [int] of int: y);

% Each window of l entries has from m to n that match.
predicate among_seq(array [int] of var int: x, set of int: S, int: l, int: m, int: n) =
  sliding_sum(m, n, l, [bool2int(entry in S) | entry in x]);
predicate among_seq(array [int] of var bool: x, bool: b, int: l, int: m, int: n) =
  sliding_sum(m, n, l, [bool2int(entry = b) | entry in x]);

% The cost of the arc that leaves each node. `c` is the matrix of costs, row after row.
function array [int] of var int: pyprop_arc_costs(array [int] of int: c, array [int] of var int: x) =
  let {
    array [int, int] of int: cost = array2d(index_set(x), index_set(x), c);
  } in [cost[node, x[node]] | node in index_set(x)];

predicate circuit_cost(array [int] of int: c, array [int] of var int: x, var int: z) =
  circuit(x) /\ z = sum(pyprop_arc_costs(c, x));
predicate circuit_cost_array(array [int] of int: c, array [int] of var int: x, array [int] of var int: y, var int: z) =
  circuit(x) /\ array1d(y) = pyprop_arc_costs(c, x) /\ z = sum(y);

predicate gecode_circuit_cost(array [int] of int: c, array [int] of var int: x, var int: z) =
  circuit_cost(c, array1d(0..length(x) - 1, x), z);
predicate gecode_circuit_cost_array(
  array [int] of int: c, array [int] of var int: x, array [int] of var int: y, var int: z
) = circuit_cost_array(c, array1d(0..length(x) - 1, x), y, z);

function array [int] of var opt int: pyprop_if_present(array [int] of var int: x, array [int] of var bool: present) =
  [if array1d(present)[i] then array1d(x)[i] else <> endif | i in 1..length(x)];

predicate gecode_schedule_unary(array [int] of var int: x, array [int] of int: p) =
  disjunctive_strict(array1d(x), array1d(p));
predicate gecode_schedule_unary_optional(array [int] of var int: x, array [int] of int: p, array [int] of var bool: m) =
  disjunctive_strict(pyprop_if_present(x, m), array1d(p));
predicate gecode_schedule_cumulative_optional(
  array [int] of var int: start, array [int] of int: duration, array [int] of int: usage, array [int] of var bool: m,
  int: capacity
) = cumulative(pyprop_if_present(start, m), array1d(duration), array1d(usage), capacity);

predicate gecode_array_set_element_partition(var set of int: x, array [int] of var set of int: y, var set of int: z) =
  x subset index_set(y) /\
  forall (e in ub(z) union ub_array(y)) (bool2int(e in z) = sum (i in index_set(y)) (i in x /\ e in y[i]));

predicate gecode_array_set_element_intersect_in(
  var set of int: x, array [int] of var set of int: y, var set of int: z, set of int: u
) =
  x subset index_set(y) /\ z subset u /\ forall (e in u) (e in z <-> forall (i in index_set(y)) (i in x -> e in y[i]));

% The intersection of no sets is everything, which `z` cannot be.
predicate gecode_array_set_element_intersect(var set of int: x, array [int] of var set of int: y, var set of int: z) =
  card(x) > 0 /\ gecode_array_set_element_intersect_in(x, y, z, ub_array(y));
