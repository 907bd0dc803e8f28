"""The kinds of neighbourhood, each in a file of its own."""
