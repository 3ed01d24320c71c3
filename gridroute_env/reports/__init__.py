"""Before and after a design."""
