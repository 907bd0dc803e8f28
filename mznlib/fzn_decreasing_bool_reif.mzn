% Hides the standard file, so that MiniZinc reifies the body of the plain form.
include "fzn_increasing_bool_reif.mzn";
