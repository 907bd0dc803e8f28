% A literal for each pair serves learning better while they are few. A longer array compares only neighbours.
predicate fzn_all_equal_int_reif(array [int] of var int: x, var bool: holds) =
  holds <-> forall (
    i in index_set(x), j in i + 1..min(max(index_set(x)), i + if length(x) <= 10 then 10 else 1 endif)
  ) (x[i] = x[j]);
