"""Replay a past MiniZinc Challenge at a short limit; see docs/benchmarks.md."""
