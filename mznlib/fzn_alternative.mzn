include "optional_starts.mzn";

% The task is the one option that occurs. The standard definition goes through `span`, whose bounds say less.
predicate fzn_alternative(var opt int: s0, var int: d0, array [int] of var opt int: s, array [int] of var int: d) =
  let {
    var int: start = pyprop_starts([s0])[1];
    array [int] of var int: starts = array1d(index_set(s), pyprop_starts(s));
  } in sum (i in index_set(s)) (occurs(s[i])) = occurs(s0) /\
    (absent(s0) -> d0 = 0) /\
    if length(d) > 0 /\ forall (each in d) (has_bounds(each)) then
      d0 in dom_array(d) union if pyprop_must_occur(s0) then {} else {0} endif
    else true endif /\
    forall (i in index_set(s)) (occurs(s[i]) -> (start = starts[i] /\ d0 = d[i])) /\
    if is_fixed(d) then
      let { array [int] of int: lengths = fix(d) } in d0 = sum (i in index_set(s)) (lengths[i] * occurs(s[i]))
    else true endif;
