"""The one drawing of a scene, on any surface."""
