% Look-ups in two dimensions. An unbounded result keeps the flat form, from which the solver infers bounds.

function var int: pyprop_flat_index(var int: i, var int: j, set of int: rows, set of int: columns) =
  (i - min(rows)) * card(columns) + j - min(columns) + 1;

predicate pyprop_element2d_int(
  var int: i, var int: j, set of int: rows, set of int: columns, array [int] of var int: x, var int: c
);

predicate array_var_int_element2d_nonshifted(
  var int: idx1, var int: idx2, array [int, int] of var int: xs, var int: y
) =
  if is_fixed(idx1) \/ not has_bounds(y) then
    array_var_int_element(pyprop_flat_index(idx1, idx2, index_set_1of2(xs), index_set_2of2(xs)), array1d(xs), y)
  else
    pyprop_element2d_int(idx1, idx2, index_set_1of2(xs), index_set_2of2(xs), array1d(xs), y)
  endif;

predicate pyprop_element2d_bool(
  var int: i, var int: j, set of int: rows, set of int: columns, array [int] of var bool: x, var bool: c
);

predicate array_var_bool_element2d_nonshifted(
  var int: idx1, var int: idx2, array [int, int] of var bool: xs, var bool: y
) =
  if is_fixed(idx1) then
    array_var_bool_element(pyprop_flat_index(idx1, idx2, index_set_1of2(xs), index_set_2of2(xs)), array1d(xs), y)
  else
    pyprop_element2d_bool(idx1, idx2, index_set_1of2(xs), index_set_2of2(xs), array1d(xs), y)
  endif;

predicate array_var_float_element2d_nonshifted(
  var int: idx1, var int: idx2, array [int, int] of var float: xs, var float: y
) =
  array_var_float_element(pyprop_flat_index(idx1, idx2, index_set_1of2(xs), index_set_2of2(xs)), array1d(xs), y);

predicate array_var_set_element2d_nonshifted(
  var int: idx1, var int: idx2, array [int, int] of var set of int: xs, var set of int: y
) =
  array_var_set_element(pyprop_flat_index(idx1, idx2, index_set_1of2(xs), index_set_2of2(xs)), array1d(xs), y);
