predicate pyprop_bin_packing_capa(
  array [int] of int: c, array [int] of var int: bin, array [int] of int: w, int: first
);

predicate fzn_bin_packing_capa(array [int] of int: capacity, array [int] of var int: bin, array [int] of int: weight) =
  pyprop_bin_packing_capa(capacity, bin, weight, if length(capacity) = 0 then 1 else min(index_set(capacity)) endif);
