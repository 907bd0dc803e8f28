"""The tools around the solver, as libraries. Their commands are in `cli/`."""
