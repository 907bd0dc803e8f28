include "optional_starts.mzn";

% Optional parts by differences alone. For the standard definition's sums, the compiler can list a whole horizon.
predicate fzn_span(
  var opt int: span_start, var int: span_duration, array [int] of var opt int: start,
  array [int] of var int: duration
) =
  let {
    var int: begin = pyprop_starts([span_start])[1];
    array [int] of var int: starts = array1d(index_set(start), pyprop_starts(start));
  } in if length(start) > 0 /\ forall (i in index_set(start)) (pyprop_must_occur(start[i])) then
    occurs(span_start) /\ begin = min(starts) /\
    begin + span_duration = max (i in index_set(start)) (starts[i] + duration[i])
  else
    (absent(span_start) -> span_duration = 0) /\
    forall (i in index_set(start)) (
      occurs(start[i]) ->
        (occurs(span_start) /\ begin <= starts[i] /\ starts[i] + duration[i] <= begin + span_duration)
    ) /\
    (absent(span_start) \/ exists (i in index_set(start)) (occurs(start[i]) /\ starts[i] <= begin)) /\
    (absent(span_start) \/
      exists (i in index_set(start)) (occurs(start[i]) /\ begin + span_duration <= starts[i] + duration[i]))
  endif;
