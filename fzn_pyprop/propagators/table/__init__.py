"""Constraints that list what they allow: tables, automata and decision diagrams."""
