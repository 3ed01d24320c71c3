"""The `lookahead` planner: robots reserve short plans, and evict each other to improve them."""
