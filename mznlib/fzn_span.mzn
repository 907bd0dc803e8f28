include "optional_starts.mzn";

% Optional parts by differences alone. For the standard definition's sums, the compiler can list a whole horizon.
predicate fzn_span(var opt int: s0, var int: d0, array [int] of var opt int: s, array [int] of var int: d) =
  let {
    var int: start = pyprop_starts([s0])[1];
    array [int] of var int: starts = array1d(index_set(s), pyprop_starts(s));
  } in if length(s) > 0 /\ forall (i in index_set(s)) (pyprop_must_occur(s[i])) then
    occurs(s0) /\ start = min(starts) /\ start + d0 = max (i in index_set(s)) (starts[i] + d[i])
  else
    (absent(s0) -> d0 = 0) /\
    forall (i in index_set(s)) (
      occurs(s[i]) -> (occurs(s0) /\ start <= starts[i] /\ starts[i] + d[i] <= start + d0)
    ) /\
    (absent(s0) \/ exists (i in index_set(s)) (occurs(s[i]) /\ starts[i] <= start)) /\
    (absent(s0) \/ exists (i in index_set(s)) (occurs(s[i]) /\ start + d0 <= starts[i] + d[i]))
  endif;
