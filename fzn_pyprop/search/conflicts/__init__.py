"""Why a model has no solution: constraints that conflict, and the fewest to drop."""
