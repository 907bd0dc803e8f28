"""Local search; see docs/local-search.md."""
