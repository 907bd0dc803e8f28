"""Trees of constraints under OR, ATLEASTK and AND, most of which sleep; see docs/connectives.md."""
