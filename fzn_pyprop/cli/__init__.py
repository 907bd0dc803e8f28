"""The `fzn-pyprop` and `pyprop` commands."""
