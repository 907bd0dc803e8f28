"""Counting occurrences, and bin packing."""
