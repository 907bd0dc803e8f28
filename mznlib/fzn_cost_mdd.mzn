predicate pyprop_cost_mdd(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, array [int] of int: cost, var int: total
);

% The bounds follow from the constraint. They give a domain to a total that was declared without one.
predicate fzn_cost_mdd(
  array [int] of var int: xs, int: N, array [int] of int: level, int: E, array [int] of int: from,
  array [int] of set of int: label, array [int] of int: cost, array [int] of int: to, var int: total_cost
) =
  if length(xs) = 0 \/ E = 0 then false
  else
    total_cost in length(xs) * min(cost)..length(xs) * max(cost) /\
    pyprop_cost_mdd(xs, level, from, label, to, cost, total_cost)
  endif;
