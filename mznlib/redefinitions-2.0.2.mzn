% Look-ups in arrays whose first index is not 1.
% An unbounded result keeps the standard form, from which the solver infers bounds.

predicate pyprop_offset_element_int(var int: i, int: first, array [int] of var int: x, var int: c);

predicate array_var_int_element_nonshifted(var int: idx, array [int] of var int: xs, var int: y) =
  if length(xs) = 0 then
    false
  elseif min(index_set(xs)) = 1 \/ not has_bounds(y) then
    array_var_int_element(idx - min(index_set(xs)) + 1, array1d(xs), y)
  else
    pyprop_offset_element_int(idx, min(index_set(xs)), array1d(xs), y)
  endif;

predicate pyprop_offset_element_bool(var int: i, int: first, array [int] of var bool: x, var bool: c);

predicate array_var_bool_element_nonshifted(var int: idx, array [int] of var bool: xs, var bool: y) =
  if length(xs) = 0 then
    false
  elseif min(index_set(xs)) = 1 then
    array_var_bool_element(idx - min(index_set(xs)) + 1, array1d(xs), y)
  else
    pyprop_offset_element_bool(idx, min(index_set(xs)), array1d(xs), y)
  endif;

% This file hides all of the standard one, so these must be defined too.
predicate array_var_float_element_nonshifted(var int: idx, array [int] of var float: xs, var float: y) =
  array_var_float_element(idx - min(index_set(xs)) + 1, array1d(xs), y);
predicate array_var_set_element_nonshifted(var int: idx, array [int] of var set of int: xs, var set of int: y) =
  array_var_set_element(idx - min(index_set(xs)) + 1, array1d(xs), y);
predicate symmetry_breaking_constraint(var bool: b) = b;
predicate redundant_constraint(var bool: b) = b;
