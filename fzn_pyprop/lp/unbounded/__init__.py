"""Linear reasoning over the true integers, in exact arithmetic; see docs/unbounded.md."""
