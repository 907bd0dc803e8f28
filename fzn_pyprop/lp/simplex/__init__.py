"""A bounded dual simplex in floating point. It knows nothing of engines, and nothing is proved by it alone."""
