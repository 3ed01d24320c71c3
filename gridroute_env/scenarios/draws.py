"""Random numbers that depend on nothing but a key and their place.

So under one seed a robot gets the same tasks and delays whatever the prices and the planner.
"""

import numpy as np

from designer.toolkit import kernel

CENTRES, GOALS, DELAYS, ACCEPTANCE = range(4)  # The streams.


@kernel
def uniform(key: int, stream: int, agent: int, counter: int) -> float:
    """A number in [0, 1), by two rounds of SplitMix64's mixing."""
    place = (np.uint64(counter) << np.uint64(18)) + np.uint64(4 * agent + stream)
    bits = np.uint64(key)
    for extra in (np.uint64(0), place):
        bits += (extra + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
    return (bits >> np.uint64(11)) / 2.0**53
