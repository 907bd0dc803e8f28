"""The propagators, a module per family, and the table that posts a model."""
