% Hides the standard file, so that MiniZinc reifies the body of the plain form.
include "fzn_regular_set_reif.mzn";
