% A literal for each pair serves learning better while they are few. A longer array compares only neighbours.
predicate fzn_all_equal_int_reif(array [int] of var int: xs, var bool: b) =
  b <-> forall (
    i in index_set(xs), j in i + 1..min(max(index_set(xs)), i + if length(xs) <= 10 then 10 else 1 endif)
  ) (xs[i] = xs[j]);
