"""From a model to a network: which variables are searched, how the others are computed, and what is left to hold."""
