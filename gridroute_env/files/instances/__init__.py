"""Scenarios: our own file, and the instances of other tools."""
