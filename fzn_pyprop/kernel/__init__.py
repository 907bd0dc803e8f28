"""Domains, trail, triggers, queue, nogoods and conflict analysis. Knows no particular constraint."""
