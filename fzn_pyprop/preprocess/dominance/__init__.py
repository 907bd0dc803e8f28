"""Rule out solutions that a mapping would improve; see docs/dominance.md."""
