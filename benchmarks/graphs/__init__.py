"""Models on subgraphs, with the native constraints and with the standard decompositions."""
