"""The search for the values of floats."""
