"""Sums and comparisons. Each propagator enforces `guard -> constraint`."""
