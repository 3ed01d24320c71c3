"""From a scenario to a design, its rollouts and its report."""
