% A literal for each pair serves learning better while they are few.
predicate fzn_all_equal_int_reif(array [int] of var int: x, var bool: holds) =
  if length(x) <= 10 then
    holds <-> forall (i, j in index_set(x) where i < j) (x[i] = x[j])
  else
    holds <-> forall (i in index_set(x) where i + 1 in index_set(x)) (x[i] = x[i + 1])
  endif;
