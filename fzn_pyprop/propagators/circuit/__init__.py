"""`circuit` and `subcircuit`."""
