"""Text, JSON, YAML and tables as people save them, and files that are written whole."""
