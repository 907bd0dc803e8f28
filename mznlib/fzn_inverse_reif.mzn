predicate pyprop_inverse_reif(
  array [int] of var int: f, int: first_f, array [int] of var int: invf, int: first_invf, var bool: holds
);
