% Half reifications: each says that its last argument implies the constraint.
% MiniZinc uses one in place of the `_reif` form wherever the constraint's falsehood cannot matter.

predicate int_eq_imp(var int: x, var int: y, var bool: r);
predicate int_ne_imp(var int: x, var int: y, var bool: r);
predicate int_le_imp(var int: x, var int: y, var bool: r);
predicate int_lt_imp(var int: x, var int: y, var bool: r);

predicate int_lin_eq_imp(array [int] of int: as, array [int] of var int: xs, int: c, var bool: r);
predicate int_lin_ne_imp(array [int] of int: as, array [int] of var int: xs, int: c, var bool: r);
predicate int_lin_le_imp(array [int] of int: as, array [int] of var int: xs, int: c, var bool: r);

predicate float_eq_imp(var float: x, var float: y, var bool: r);
predicate float_ne_imp(var float: x, var float: y, var bool: r);
predicate float_le_imp(var float: x, var float: y, var bool: r);
predicate float_lt_imp(var float: x, var float: y, var bool: r);

predicate float_lin_eq_imp(array [int] of float: as, array [int] of var float: xs, float: c, var bool: r);
predicate float_lin_ne_imp(array [int] of float: as, array [int] of var float: xs, float: c, var bool: r);
predicate float_lin_le_imp(array [int] of float: as, array [int] of var float: xs, float: c, var bool: r);
predicate float_lin_lt_imp(array [int] of float: as, array [int] of var float: xs, float: c, var bool: r);

predicate float_in_imp(var float: x, float: a, float: b, var bool: r);
predicate pyprop_float_dom_imp(var float: x, array [int] of float: ends, var bool: r);

predicate bool_eq_imp(var bool: a, var bool: b, var bool: r);
predicate bool_le_imp(var bool: a, var bool: b, var bool: r);
predicate bool_lt_imp(var bool: a, var bool: b, var bool: r);
predicate bool_and_imp(var bool: a, var bool: b, var bool: r);
predicate bool_or_imp(var bool: a, var bool: b, var bool: r);
predicate bool_xor_imp(var bool: a, var bool: b, var bool: r);
predicate bool_clause_imp(array [int] of var bool: as, array [int] of var bool: bs, var bool: r);
predicate array_bool_and_imp(array [int] of var bool: as, var bool: r);
predicate array_bool_or_imp(array [int] of var bool: as, var bool: r);

predicate set_in_imp(var int: x, var set of int: s, var bool: r);
predicate set_eq_imp(var set of int: s, var set of int: t, var bool: r);
predicate set_ne_imp(var set of int: s, var set of int: t, var bool: r);
predicate set_le_imp(var set of int: s, var set of int: t, var bool: r);
predicate set_lt_imp(var set of int: s, var set of int: t, var bool: r);
predicate set_subset_imp(var set of int: s, var set of int: t, var bool: r);
predicate set_superset_imp(var set of int: s, var set of int: t, var bool: r);
