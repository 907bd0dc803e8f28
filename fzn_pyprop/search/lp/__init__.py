"""The subsolvers that search with the linear relaxation, in an engine of their own."""
