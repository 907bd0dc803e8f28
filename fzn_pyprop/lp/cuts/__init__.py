"""Cutting planes; see docs/cuts.md. Floats choose how a cut is derived, and integers derive it."""
