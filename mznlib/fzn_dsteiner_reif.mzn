% Without a predicate here, MiniZinc reifies the body of `fzn_dsteiner`.
