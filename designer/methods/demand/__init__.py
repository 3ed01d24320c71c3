"""Designs for a distribution of trips, in place of named agents."""
