"""What agents see. It imports no RL library, so a planner may use it too."""
