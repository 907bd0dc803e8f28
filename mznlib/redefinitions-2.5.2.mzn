% Look-ups in two dimensions. An unbounded result keeps the flat form, from which the solver infers bounds.

function var int: pyprop_flat_index(var int: i, var int: j, set of int: rows, set of int: columns) =
  (i - min(rows)) * card(columns) + j - min(columns) + 1;

predicate pyprop_element2d_int(
  var int: i, var int: j, set of int: rows, set of int: columns, array [int] of var int: x, var int: c
);

predicate array_var_int_element2d_nonshifted(var int: i, var int: j, array [int, int] of var int: x, var int: c) =
  if is_fixed(i) \/ not has_bounds(c) then
    array_var_int_element(pyprop_flat_index(i, j, index_set_1of2(x), index_set_2of2(x)), array1d(x), c)
  else
    pyprop_element2d_int(i, j, index_set_1of2(x), index_set_2of2(x), array1d(x), c)
  endif;

predicate pyprop_element2d_bool(
  var int: i, var int: j, set of int: rows, set of int: columns, array [int] of var bool: x, var bool: c
);

predicate array_var_bool_element2d_nonshifted(var int: i, var int: j, array [int, int] of var bool: x, var bool: c) =
  if is_fixed(i) then
    array_var_bool_element(pyprop_flat_index(i, j, index_set_1of2(x), index_set_2of2(x)), array1d(x), c)
  else
    pyprop_element2d_bool(i, j, index_set_1of2(x), index_set_2of2(x), array1d(x), c)
  endif;

predicate array_var_float_element2d_nonshifted(var int: i, var int: j, array [int, int] of var float: x, var float: c) =
  array_var_float_element(pyprop_flat_index(i, j, index_set_1of2(x), index_set_2of2(x)), array1d(x), c);

predicate array_var_set_element2d_nonshifted(var int: i, var int: j, array [int, int] of var set of int: x, var set of int: c) =
  array_var_set_element(pyprop_flat_index(i, j, index_set_1of2(x), index_set_2of2(x)), array1d(x), c);
