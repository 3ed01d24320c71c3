"""A scenario as the designer's arguments."""
