"""Cutting short bounds that move in many small steps; see docs/constraints/differences.md."""
