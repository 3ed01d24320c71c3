"""The environments. All of them step the same `Worlds`."""
