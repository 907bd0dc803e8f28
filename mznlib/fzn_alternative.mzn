include "optional_starts.mzn";

% The task is the one option that occurs. The standard definition goes through `span`, whose bounds say less.
predicate fzn_alternative(
  var opt int: span_start, var int: span_duration, array [int] of var opt int: start,
  array [int] of var int: duration
) =
  let {
    var int: begin = pyprop_starts([span_start])[1];
    array [int] of var int: starts = array1d(index_set(start), pyprop_starts(start));
  } in sum (i in index_set(start)) (occurs(start[i])) = occurs(span_start) /\
    (absent(span_start) -> span_duration = 0) /\
    if length(duration) > 0 /\ forall (each in duration) (has_bounds(each)) then
      span_duration in dom_array(duration) union if pyprop_must_occur(span_start) then {} else {0} endif
    else true endif /\
    forall (i in index_set(start)) (occurs(start[i]) -> (begin = starts[i] /\ span_duration = duration[i])) /\
    if is_fixed(duration) then
      let { array [int] of int: lengths = fix(duration) } in
        span_duration = sum (i in index_set(start)) (lengths[i] * occurs(start[i]))
    else true endif;
