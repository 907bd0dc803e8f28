"""The linear relaxation of a model with floats; see docs/float-methods.md."""
