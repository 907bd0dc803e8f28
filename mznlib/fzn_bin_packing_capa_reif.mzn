predicate pyprop_bin_packing_capa_reif(
  array [int] of int: c, array [int] of var int: bin, array [int] of int: w, int: first, var bool: holds
);
