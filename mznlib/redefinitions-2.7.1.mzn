% MiniZinc 2.6 does not read this file, and so gets no half reifications. It would use them where they are wrong:
% it compiles the `x in s` of `constraint not (x <= bool2int(x in s))` as if it could only help by being true.
include "half_reifications.mzn";
include "half_reified_globals.mzn";

% MiniZinc's change log lists fixes for mistakes of that kind up to 2.9.0, and a declaration cannot be made conditional.
constraint
  if mzn_compiler_version() < 29000 then
    trace("pyprop: warning: MiniZinc 2.7 and 2.8 may half-reify wrongly: pass --no-half-reifications, or use 2.9\n")
  endif;

predicate float_ceil(var float: x, var int: y);
predicate float_floor(var float: x, var int: y);
predicate float_round(var float: x, var int: y);
