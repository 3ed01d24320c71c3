"""What C adds to the price of a step."""

import numpy as np

from designer import Costs
from designer.toolkit import Array, kernel
from gridroute_env.grids.grid import Grid
from gridroute_env.scenarios.tasks import NO_TASK
from gridroute_env.sim.motion import OPPOSITE


class TripInteraction:
    """C for one trip each: it acts on the links that the agents have crossed so far."""

    def __init__(self, costs: Costs, shape: tuple[int, int], worlds: int) -> None:
        self._costs = costs
        self._flows, self._pressure = np.zeros((2, worlds, *shape))
        self._owed = np.zeros((worlds, shape[0]))

    def reset(self, agents: Array, which: Array) -> None:
        """Forget the past of these worlds."""
        self._flows[which] = self._pressure[which] = self._owed[which] = 0

    def take_over(self, earlier: object, agents: Array) -> None:
        """Go on in mid-episode, with the crossings that were made under an `earlier` C."""
        if isinstance(earlier, TripInteraction):
            self._flows = earlier._flows  # noqa: SLF001
            self._settle()

    def charge(self, agents: Array) -> Array:
        """(worlds, p) what C adds to each J_i through the step that was just made."""
        crossed = agents["crossed"]
        earlier = self._owed
        self._flows[*np.nonzero(crossed >= 0), crossed[crossed >= 0]] += 1
        self._settle()
        return self._owed - earlier

    def _settle(self) -> None:
        x = self._flows
        self._pressure = self._costs.apply(x)
        self._owed = np.einsum("wim,wim->wi", self._pressure - self._costs.markup(x), x)

    def link_costs(self) -> Array:
        """(worlds, p, m) what one more crossing of each link adds to J_i."""
        rise = sum(term.rise_on_link(self._flows) for term in self._costs.terms)
        return self._costs.b + rise + self._pressure

    def on_the_way(self, entries: tuple[Array, Array, Array]) -> Array:
        """What C would add on each (world, agent, link) if all of them were crossed."""
        rest = np.zeros(self._flows.shape)
        rest[entries] = 1
        rises = (term.rise_on_route(self._flows, rest)[entries] for term in self._costs.terms)
        return self._pressure[entries] + sum(rises)


class CrowdInteraction:
    """C for a fleet: it acts on the robots that are at or next to the end of a link now."""

    def __init__(self, costs: Costs, prices: Array, grid: Grid, worlds: int) -> None:
        self._prices = prices  # Those of the guidance, which live prices change in place.
        self._loads = _loads(costs)
        self._tables = grid.next_node.copy(), grid.links.copy(), grid.link_action.copy()
        self._tolls = np.zeros((worlds, grid.num_links))

    def reset(self, agents: Array, which: Array) -> None:
        """Take note of where the robots of these worlds begin."""
        self._tolls[which] = _crowding(*self._tables, self._loads, agents[which])

    def take_over(self, earlier: object, agents: Array) -> None:
        """Go on in mid-episode."""
        self._tolls = _crowding(*self._tables, self._loads, agents)

    def charge(self, agents: Array) -> Array:
        """(worlds, p) what C adds to the step that was just made."""
        crossed = agents["crossed"]
        paid = np.take_along_axis(self._tolls, crossed, axis=1) * (crossed >= 0)
        paid *= (agents["entry"] != NO_TASK) | (agents["finished"] > 0)  # The idle pay nothing.
        self._tolls = _crowding(*self._tables, self._loads, agents)
        return paid

    def link_costs(self) -> Array:
        """(worlds, 1 or p, m) what each link costs in the coming step."""
        return self._prices + self._tolls[:, None]


def _loads(costs: Costs) -> Array:
    """(2, m) congestion and head-on costs."""
    loads = (np.array([term.congestion, term.head_on]) for term in costs.link_loads or ())
    return sum(loads, np.zeros((2, costs.b.shape[-1])))


def worst_crowding(costs: Costs) -> Array:
    """(m,) the most that a fleet's C can add to each link."""
    return np.array([5, 4]) @ _loads(costs)


@kernel
def _crowding(
    next_node: Array, links: Array, directions: Array, loads: Array, agents: Array
) -> Array:
    """(worlds, m) congestion × (1 + the taken cells around the head) + head-on × the oncoming."""
    tolls = np.empty((len(agents), len(links)))
    for w in range(len(agents)):
        entered = np.zeros(
            len(next_node), np.int64
        )  # Bit k: someone is here after a move in direction k.
        for i in range(agents.shape[1]):
            link = agents[w, i].crossed
            entered[agents[w, i].node] |= 1 << (directions[link] if link >= 0 else 0)
        for link in range(len(links)):
            against = OPPOSITE[directions[link]]
            near = oncoming = 0
            for node in next_node[links[link, 1]]:
                if node >= 0 and node != links[link, 0]:
                    near += entered[node] > 0
                    oncoming += entered[node] >> against & 1
            tolls[w, link] = loads[0, link] * (1 + near) + loads[1, link] * oncoming
    return tolls
