"""A debugging aid: given a solution, stop at the first rewrite or inference that wrongly excludes it."""
