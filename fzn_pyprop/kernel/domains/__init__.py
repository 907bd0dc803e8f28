"""Domains, the trail of their events, and the literals that name atoms."""
