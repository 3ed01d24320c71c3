"""The state of a world, and the one step that changes it."""
