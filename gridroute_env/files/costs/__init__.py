"""Costs in files: prices.csv, NumPy, MATLAB, GGO and WPPL."""
