"""Episodes played and measured: rollouts, simulations and plans."""
