"""Grids, walks on them, and the limits of size. Nothing here knows a scenario."""
