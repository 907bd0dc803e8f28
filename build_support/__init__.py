"""Compiles the package. Used by setup.py, and as `python -m build_support` for a build in place."""
