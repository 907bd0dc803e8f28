% Look-ups in arrays whose first index is not 1.
% An unbounded result keeps the standard form, from which the solver infers bounds.

predicate pyprop_offset_element_int(var int: i, int: first, array [int] of var int: x, var int: c);

predicate array_var_int_element_nonshifted(var int: i, array [int] of var int: x, var int: c) =
  if length(x) = 0 then
    false
  elseif min(index_set(x)) = 1 \/ not has_bounds(c) then
    array_var_int_element(i - min(index_set(x)) + 1, array1d(x), c)
  else
    pyprop_offset_element_int(i, min(index_set(x)), array1d(x), c)
  endif;

predicate pyprop_offset_element_bool(var int: i, int: first, array [int] of var bool: x, var bool: c);

predicate array_var_bool_element_nonshifted(var int: i, array [int] of var bool: x, var bool: c) =
  if length(x) = 0 then
    false
  elseif min(index_set(x)) = 1 then
    array_var_bool_element(i - min(index_set(x)) + 1, array1d(x), c)
  else
    pyprop_offset_element_bool(i, min(index_set(x)), array1d(x), c)
  endif;

% This file hides all of the standard one, so these must be defined too.
predicate array_var_float_element_nonshifted(var int: i, array [int] of var float: x, var float: c) =
  array_var_float_element(i - min(index_set(x)) + 1, array1d(x), c);
predicate array_var_set_element_nonshifted(var int: i, array [int] of var set of int: x, var set of int: c) =
  array_var_set_element(i - min(index_set(x)) + 1, array1d(x), c);
predicate symmetry_breaking_constraint(var bool: b) = b;
predicate redundant_constraint(var bool: b) = b;
