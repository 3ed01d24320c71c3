"""A floor on which some cells cannot be entered: what is left of its motion, and who gets where."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from designer.toolkit import Array
from gridroute_env.sim.motion import Motion


class Closure:
    """The motion `whole`, without the (n,) nodes that are `closed` or hold an `obstacle`.

    What stays open may fall into several strongly connected parts. The *main* one holds the most of
    the nodes `goals`, and then the most nodes. No move leads into a part that could not be left
    again. A robot in a closed area may only head for the way out, and so may one in a one-way aisle
    behind a closure.

    Attributes:
        shut: (n,) the nodes of both kinds.
        can_leave: (n,) those of them from which there is a way out.
        in_main: (n,) the open nodes of the main part.
        leads_to_main: (n,) the nodes from which a robot gets there.
    """

    def __init__(self, whole: Motion, closed: Array, obstacle: Array, goals: Any = ()) -> None:
        self.shut = shut = closed | obstacle
        heads = whole.next_node
        tails = np.broadcast_to(np.arange(whole.num_nodes)[:, None], heads.shape)
        is_move = (heads >= 0) & (heads != tails)

        def reversed_graph(moves: Array) -> sparse.csr_array:
            ends = heads[moves].astype(np.int32), tails[moves].astype(np.int32)
            return sparse.csr_array((np.ones(len(ends[0])), ends), (len(heads),) * 2)

        is_open = is_move & ~shut[tails] & ~shut[heads]
        self._part = part = connected_components(reversed_graph(is_open), connection="strong")[1]
        weights = 1.0 + len(heads) * np.isin(np.arange(len(heads)), goals)
        main = np.bincount(part, weights * ~shut).argmax()
        self.in_main = (part == main) & ~shut
        self._home = part.copy()  # The part in which a robot on each node ends up.
        is_kept = is_open & (part[tails] == part[heads])

        # Ways out lead to the main part. From a closed node that has none, any open one will do.
        may_escape = is_open | (is_move & shut[tails] & ~obstacle[heads])
        is_homeless = np.ones(len(heads), bool)
        for homes, seekers in ((self.in_main, ~self.in_main), (~shut, shut)):
            if not homes.any():
                continue
            moves = may_escape & (seekers & is_homeless)[tails]
            hops, _, nearest = dijkstra(
                reversed_graph(moves), True, np.flatnonzero(homes), True, min_only=True
            )
            is_found = np.isfinite(hops) & seekers & is_homeless
            self._home[is_found] = self._home[nearest[is_found]]
            is_homeless &= ~is_found
            is_nearer = (hops[heads] < hops[tails]) & (self._home[heads] == self._home[tails])
            is_kept |= moves & is_nearer

        self.can_leave = shut & ~is_homeless
        self.leads_to_main = (self._home == main) & self.in_main.any()
        self._with_ways_out = whole.without(is_move & ~is_kept)
        self._sealed = whole.without(is_move & (~is_kept | shut[tails]))

    def motion_for(self, nodes: Array) -> Motion:
        """For robots on these nodes. Once all are out, planners must see the dead ends."""
        return self._with_ways_out if self.can_leave[nodes].any() else self._sealed

    def reaches(self, nodes: Array, goals: Array) -> Array:
        """Whether a robot on each of `nodes` can get to its goal, and go on from there."""
        return (self._part[goals] == self._home[nodes]) & ~self.shut[goals]
