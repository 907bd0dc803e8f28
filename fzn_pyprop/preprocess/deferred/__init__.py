"""Passes that are too dear for an easy model, and so wait until the search has done some work."""
