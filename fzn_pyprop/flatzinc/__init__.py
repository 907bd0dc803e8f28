"""FlatZinc text or JSON to items, and solutions and statistics to text."""
