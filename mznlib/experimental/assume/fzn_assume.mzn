% The solver takes these as true, and names those that conflict.

predicate fzn_assume(array [int] of var bool: b);
