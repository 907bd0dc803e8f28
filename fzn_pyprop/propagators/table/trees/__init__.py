"""Propagator trees: a custom propagator for a small relation; see docs/trees.md."""
