"""Products, quotients and powers, computed in 128 bits."""
