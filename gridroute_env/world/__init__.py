"""Grids, and scenarios on them. Nothing here reads a file or draws."""
