% The solver turns sets into Booleans itself, and the standard file's `_imp` forms would clash with ours.
