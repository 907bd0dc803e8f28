% The starts of optional tasks. One that is known to be absent has no value to take.
function array [int] of var int: pyprop_starts(array [int] of var opt int: s) =
  [if is_fixed(occurs(s[i])) /\ not fix(occurs(s[i])) then 0 else deopt(s[i]) endif | i in index_set(s)];

test pyprop_must_occur(var opt int: s) = if is_fixed(occurs(s)) then fix(occurs(s)) else false endif;
