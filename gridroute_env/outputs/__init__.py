"""A study as files: its folder, pictures and pages."""
