"""Exact and smooth equilibria, and what certifies them."""
