"""A graph of computed values and violations, kept up to date as its inputs change. It knows nothing of models."""
