predicate pyprop_bin_packing_load_reif(
  array [int] of var int: load, array [int] of var int: bin, array [int] of int: w, int: first, var bool: holds
);
