"""`all_different` and `inverse`."""
