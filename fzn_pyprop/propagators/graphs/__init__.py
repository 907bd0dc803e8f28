"""Subgraphs that are connected, acyclic, trees or paths; see docs/constraints/graphs.md."""
