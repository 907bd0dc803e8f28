"""Easy models at two sizes."""
