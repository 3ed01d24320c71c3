"""Floors in pictures, tables, ROS maps and the files of GGO."""
