"""`pyprop analyse`: the symmetries and dominances of a whole model; see docs/analyse.md."""
