predicate pyprop_cost_regular(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F,
  array [int] of int: c, var int: total
);

% The bounds follow from the constraint. They give a domain to a total that was declared without one.
predicate fzn_cost_regular(
  array [int] of var int: xs, int: Q, int: S, array [int, int] of int: d, int: q0, set of int: F,
  array [int, int] of int: cost, var int: total_cost
) =
  total_cost in length(xs) * min(cost)..length(xs) * max(cost) /\
  pyprop_cost_regular(xs, Q, 1..S, array1d(d), q0, F, array1d(cost), total_cost);
