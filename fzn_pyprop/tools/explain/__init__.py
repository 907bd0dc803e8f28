"""`pyprop explain`: which constraints of a model conflict; see docs/explain.md."""
