"""The kinds of work: one trip for each agent, or the endless tasks of a fleet."""
