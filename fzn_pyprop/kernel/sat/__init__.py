"""Clauses, and the conflict analysis that learns them."""
