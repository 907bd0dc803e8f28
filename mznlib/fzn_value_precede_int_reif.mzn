% Hides the standard file, so that MiniZinc reifies the body of the plain form.
include "fzn_value_precede_chain_int_reif.mzn";
