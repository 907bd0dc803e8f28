"""`pyprop symmetries`: the symmetries and dominances of one instance, in words."""
