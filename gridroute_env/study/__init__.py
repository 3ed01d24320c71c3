"""The entry points: designs and sweeps."""
