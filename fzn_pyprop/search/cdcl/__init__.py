"""Conflict-driven clause learning: the search loop and its heuristics."""
