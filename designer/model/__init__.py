"""The game and its costs."""
