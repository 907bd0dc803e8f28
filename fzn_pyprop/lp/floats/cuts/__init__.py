"""Cutting planes for rows with continuous columns; see docs/cuts.md."""
