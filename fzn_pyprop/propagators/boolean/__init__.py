"""Clauses, Boolean connectives and parity."""
