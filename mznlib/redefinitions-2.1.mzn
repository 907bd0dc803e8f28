predicate float_in(var float: x, float: l, float: u);
predicate float_in_reif(var float: x, float: l, float: u, var bool: b);

predicate pyprop_float_dom(var float: x, array [int] of float: ends);
predicate pyprop_float_dom_reif(var float: x, array [int] of float: ends, var bool: r);

% MiniZinc turns `x != c` into a hole of one double. A domain holds only to a tolerance, and FlatZinc is written with
% too few digits to show such a hole, so it becomes a disequality again.
predicate float_dom(var float: x, array [int] of float: as) =
  let {
    array [int] of float: ends = array1d(as);
    set of int: holes = {
      i | i in 1..length(ends) div 2 - 1
      where ends[2 * i] < ends[2 * i + 1] /\ ends[2 * i + 1] - ends[2 * i] <= 5e-16 * abs(ends[2 * i]) + 1e-300
    };
  } in
    pyprop_float_dom(x, [ends[j] | j in index_set(ends) where not (j div 2 in holes)]) /\
    forall (i in holes) (float_ne(x, (ends[2 * i] + ends[2 * i + 1]) / 2));
