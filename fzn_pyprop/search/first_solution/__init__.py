"""Short searches unlike the usual ones, for a first solution or a good one; see docs/first-solutions.md."""
