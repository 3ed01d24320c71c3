"""Who drives the robots: the user's arguments resolved, and planners at work."""
