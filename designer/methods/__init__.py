"""Ways to choose costs."""
