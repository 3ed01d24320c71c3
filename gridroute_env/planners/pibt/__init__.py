"""The planners "plain" and "yielding"."""
