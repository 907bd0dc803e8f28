predicate pyprop_bin_packing_capa(array [int] of int: c, array [int] of var int: bin, array [int] of int: w, int: first);

predicate fzn_bin_packing_capa(array [int] of int: c, array [int] of var int: bin, array [int] of int: w) =
  pyprop_bin_packing_capa(c, bin, w, if length(c) = 0 then 1 else min(index_set(c)) endif);
