"""Float variables in an engine: their system of rows and functions, and the narrowing of their intervals."""
