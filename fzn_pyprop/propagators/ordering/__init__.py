"""Constraints on the order of values in a sequence."""
