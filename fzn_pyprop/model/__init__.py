"""A problem as plain, picklable data, and the builder that makes it from FlatZinc items."""
