% Gecode gives these to every model, so some use them without an include.
% They take arrays of any dimension: a model's own definition for one dimension is then preferred, and is no clash.
predicate bool_sum_eq(array [$X] of var bool: x, var int: c) = sum (b in array1d(x)) (bool2int(b)) = c;
predicate bool_sum_ne(array [$X] of var bool: x, var int: c) = sum (b in array1d(x)) (bool2int(b)) != c;
predicate bool_sum_le(array [$X] of var bool: x, var int: c) = sum (b in array1d(x)) (bool2int(b)) <= c;
predicate bool_sum_lt(array [$X] of var bool: x, var int: c) = sum (b in array1d(x)) (bool2int(b)) < c;
predicate bool_sum_ge(array [$X] of var bool: x, var int: c) = sum (b in array1d(x)) (bool2int(b)) >= c;
predicate bool_sum_gt(array [$X] of var bool: x, var int: c) = sum (b in array1d(x)) (bool2int(b)) > c;
