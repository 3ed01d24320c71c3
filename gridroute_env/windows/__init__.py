"""The interactive windows."""
