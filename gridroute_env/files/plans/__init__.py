"""The plans of other solvers, and the outputs of the League of Robot Runners."""
