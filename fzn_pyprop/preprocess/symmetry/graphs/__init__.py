"""Graphs whose automorphisms are symmetries of a model; see docs/symmetry-detection.md."""
