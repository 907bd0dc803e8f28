"""MiniZinc models from Python: their data and hints go to `minizinc`, and their solutions come back through it."""
