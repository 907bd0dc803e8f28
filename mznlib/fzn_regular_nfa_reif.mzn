% Hides the standard file, so that MiniZinc reifies the body of the plain form.
include "fzn_regular_nfa_set_reif.mzn";
