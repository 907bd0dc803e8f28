"""Which decision comes next."""
