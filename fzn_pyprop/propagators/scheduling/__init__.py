"""Tasks that share resources, and rectangles that share a plane."""
