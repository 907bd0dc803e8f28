"""Find again the trees of OR, AND and at-least-k that flattening took apart; see docs/connectives.md."""
