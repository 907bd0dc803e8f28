"""Find the symmetries of a model, and break them; see docs/symmetry.md."""
