"""Our own .npz files: designs and rollouts."""
