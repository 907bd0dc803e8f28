"""Looking a value up in an array or a matrix."""
