"""Scenarios, their settings, and those that are built in or generated."""
