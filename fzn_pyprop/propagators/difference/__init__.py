"""Difference constraints, `x + d <= y`, plain or conditional; see docs/constraints/differences.md."""
