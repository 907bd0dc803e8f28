"""Reified and half-reified global constraints."""
