"""The linear relaxation; see docs/relaxation.md."""
