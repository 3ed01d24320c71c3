"""Costs that depend on the load of each link: congestion, and traffic that comes head-on."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from designer.arrays import Array, finite, frozen
from designer.errors import InputError
from designer.immutable import assign
from designer.model.game import RoutingGame
from designer.model.interactions import NOT_MONOTONE, ROUNDING, Interaction
from designer.model.tangent import Entries, Tangent

_LARGEST_COST = 1e100  # The solvers multiply costs by each other, which must not overflow.


def checked_power(power: float, head_on: bool) -> float:
    """`power` as a number, if a `LinkLoad` with or without `head_on` costs can have it."""
    # Below 1, an agent's own problem need not be convex, so no equilibrium could be certified.
    if isinstance(power, bool) or not (isinstance(power, Real) and 1 <= float(power) < np.inf):
        raise InputError(f"power must be a finite number of at least 1, not {power!r}")
    if head_on and power != 1:
        raise InputError(
            f"head_on needs a power of 1, not {power:g}: on a nearly empty link it would outweigh "
            "the congestion, so the game would not be monotone"
        )
    return float(power)


class LinkLoad(Interaction):
    """Crossing a link costs `congestion` × load^`power` + `head_on` × others' load against it.

    With a power of 1, C_ii = 2·congestion·I and C_ij = congestion·I + head_on·R, where R reverses
    links. Between parallel links, R pairs each with all that run against it, and a pair's head-on
    cost is the geometric mean of the two links' values.

    With a higher power there is no matrix C. If a crossing costs ℓ(f) under the load f, agent i's
    marginal cost is ℓ(f) + x_i·ℓ′(f), and the solvers take the Jacobian of that in its place.

    Args:
        game: the game whose links are meant.
        congestion: a number, or (m,) with one per link.
        head_on: a number, or (m,) with the same value on both directions of a link.
        power: a number from 1 up. Above 1, `head_on` must be 0; see also `Costs.monotone`.

    Attributes:
        opposing: Internal: head_on·R, sparse (m, m).

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0, 0], destinations=[1, 1])
        >>> costs = designer.Costs(1.0, designer.LinkLoad(game, congestion=0.5))
        >>> costs.agent_costs(game.route_flows([[0, 1], [0, 1]])).tolist()
        [2.0, 2.0]
        >>> cubic = designer.Costs(1.0, designer.LinkLoad(game, congestion=0.5, power=3))
        >>> cubic.agent_costs(game.route_flows([[0, 1], [0, 1]])).tolist()
        [5.0, 5.0]
    """

    congestion: Array
    head_on: Array
    power: float
    opposing: Any
    _agents: int
    # Beside the load's, the weights on an agent's own flow along a link and against it.
    _own_along = 1.0
    _own_against = -1.0

    def __init__(
        self,
        game: RoutingGame,
        congestion: ArrayLike = 0.0,
        head_on: ArrayLike = 0.0,
        power: float = 1.0,
    ) -> None:
        same = self._per_link(game, congestion, "congestion")
        graph = game.graph
        rivals = graph.against(np.ones(game.num_links))
        against = self._per_link(game, head_on, "head_on") * (rivals > 0)
        power = checked_power(power, bool(against.any()))
        if power > 1 and power * np.log(game.num_agents + 1) > np.log(_LARGEST_COST):
            raise InputError(f"power {power:g} is too high: the costs of a crowd would overflow")
        paired = (rivals == 1) & (rivals[game.reverse] == 1) & (game.reverse >= 0)
        if (differs := paired & (against != against[game.reverse])).any():
            raise InputError(f"head_on differs between link {differs.argmax()} and its reverse")
        # Between two nodes, C is monotone if the sums of head_on / congestion, one for each
        # direction, have a product of at most 1.
        opposed = against * (graph.against(against) > 0)
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.divide(opposed, same, out=np.zeros(len(same)), where=opposed > 0)
            side = graph.sides[0]
            excess = np.sqrt(np.bincount(side, ratio)[side] * graph.against(ratio))
        if (excess > 1 + ROUNDING).any():
            link = int(np.argmax(np.where(opposed > 0, excess, 0)))
            what = "congestion" if paired[link] else f"what link {link} and its parallels allow"
            limit = against[link] / excess[link]
            raise InputError(
                f"head_on ({against[link]:g}) is above {what} ({limit:g}): {NOT_MONOTONE}"
            )
        opposing = graph.opposing.copy()
        own = np.repeat(against, np.diff(opposing.indptr))
        other = against[opposing.indices]
        opposing.data = np.where(own == other, own, np.sqrt(own) * np.sqrt(other))
        opposing.eliminate_zeros()
        assign(self, congestion=same, head_on=frozen(against), power=power)
        assign(self, opposing=opposing, _agents=game.num_agents)

    @staticmethod
    def _per_link(game: RoutingGame, values: ArrayLike, name: str) -> Array:
        array = finite(values, name)
        if array.shape not in ((), (game.num_links,)):
            raise InputError(f"{name} must be a number or ({game.num_links},), not {array.shape}")
        if (array < 0).any():
            raise InputError(f"{name} is negative: {NOT_MONOTONE}")
        return frozen(np.broadcast_to(array, game.num_links).copy())

    def slope(self, load: Array) -> Array:
        return self.power * self._secant(load)

    def _secant(self, load: Array) -> Array:
        """What the congestion of a crossing comes to for each unit of the `load`."""
        if self.is_linear:
            return self.congestion
        return self.congestion * np.maximum(load, 0) ** (self.power - 1)

    def met_by(self, loads: Array) -> Array:
        """Internal: what `loads`, (..., m), add to the costs of the links against them."""
        return (self.opposing @ loads.reshape(-1, loads.shape[-1]).T).T.reshape(loads.shape)

    def apply(self, flows: Array) -> Array:
        load = _load(flows)
        weight = self.power * self._own_along
        result = self._secant(load) * (load + (flows if weight == 1 else weight * flows))
        if self.opposing.nnz:
            result += self.met_by(load + self._own_against * flows)
        return result

    def tangent(self, entries: Entries, x: Array, transposed: bool) -> Tangent:
        size, link = entries.size, entries.link
        entry = np.arange(size)
        is_used = np.bincount(link, minlength=len(self.congestion)) > 0
        columns = np.where(is_used, np.cumsum(is_used) - 1, -1)  # The used links, numbered.
        met = sparse.coo_array(self.opposing[link])  # From entries to the links against them.
        twin = entries.find(entries.agent[met.row], met.col)

        def matrix(width: int, values: Array, rows: Array, where: Array) -> Any:
            keep = (where >= 0) & (values != 0)
            return sparse.csr_array((values[keep], (rows[keep], where[keep])), shape=(size, width))

        # The marginal cost is ℓ(f) + x·ℓ′(f). By the load f, its derivative is ℓ′(f) + x·ℓ″(f).
        load = np.bincount(link, x, len(is_used))
        secant = self._secant(load)[link]
        by_own = self._own_along * self.power * secant
        share = np.divide(x, load[link], out=np.zeros(size), where=load[link] > 0)
        by_load = self.power * secant + (self.power - 1) * share * by_own
        marginal = secant * load[link] + by_own * x

        rows, used = np.r_[entry, met.row], int(is_used.sum())
        local = matrix(size, np.r_[by_own, self._own_against * met.data], rows, np.r_[entry, twin])
        scatter = matrix(used, np.r_[by_load, met.data], rows, columns[np.r_[link, met.col]])
        gather = matrix(used, np.ones(size), entry, columns[link]).T
        if transposed and not self.is_linear:  # A linear one is symmetric.
            scatter, gather = gather.T, scatter.T
        # By Euler's theorem on homogeneous functions, J x is `power` times the marginal cost.
        return Tangent(local, scatter, gather, offset=(1 - self.power) * marginal)

    @property
    def is_linear(self) -> bool:
        return self.power == 1

    @property
    def is_monotone(self) -> bool:
        agents = self._agents
        return self.power * (agents - 1) < 3 * agents + 1 or not self.congestion.any()

    def markup(self, flows: Array) -> Array:
        return self.slope(_load(flows)) * flows

    def externality(self, flows: Array) -> Array:
        load = _load(flows)
        return self.slope(load) * (load - flows) + self.met_by(load - flows)

    def rise_on_link(self, flows: Array) -> Array:
        if self.is_linear:
            return self.congestion
        load = _load(flows)
        before, after = (self.congestion * (load + more) ** self.power for more in (0, 1))
        return (flows + 1) * after - flows * before - self.apply(flows)

    def rise_on_route(self, flows: Array, route: Array) -> Array:
        return self.rise_on_link(flows) * route

    def causes(self, flows: Array, route: Array) -> Array:
        """The congestion on a link is split by the agents' flows there."""
        along = _load(route)
        parts = self._secant(_load(flows)) * (along + self.power * route)
        return ((parts + self.met_by(along - route)) * flows).sum(axis=1)

    def apply_own(self, flows: Array) -> Array:
        return self.diagonal(flows.shape[-2:]) * flows

    def apply_transposed(self, flows: Array) -> Array:
        self._require_matrix()
        return self.apply(flows)

    def diagonal(self, shape: tuple[int, int]) -> Array:
        self._require_matrix()
        return 2 * self.congestion

    def _require_matrix(self) -> None:
        if not self.is_linear:
            raise InputError("a LinkLoad with a power above 1 has no matrix C")

    def entry_bound(self) -> float:
        """With a power, that of the Jacobian for an agent alone: it is a scale, and no bound."""
        return self.power * (self.power + 1) * float(self.congestion.max())

    def span(self) -> tuple[float, float]:
        agents = self._agents
        along = self._secant(np.array(float(agents))) * (agents + self.power)
        against = (agents - 1) * self.met_by(np.ones(len(self.congestion)))
        return 0.0, float((along + against).max())

    def arrays(self) -> dict[str, Array]:
        arrays = {"_congestion": self.congestion, "_head_on": self.head_on}
        return arrays if self.is_linear else {**arrays, "_power": np.array(self.power)}

    def check(self, game: RoutingGame) -> None:
        if (self._agents, len(self.congestion)) != game.shape:
            raise InputError(
                f"C: this LinkLoad is for {self._agents} agents on {len(self.congestion)} links, "
                f"not {game.num_agents} on {game.num_links}"
            )

    def for_agents_of(self, game: RoutingGame) -> LinkLoad:
        """Internal: the same term for another game on the same graph."""
        return LinkLoad(game, self.congestion, self.head_on, self.power)

    def social(self, game: RoutingGame, own: float) -> LinkLoad:
        """Internal: a term whose marginal costs are what a crossing costs all agents together.

        To these it adds `own` times the agent's flow times the `slope`. It is only for finding
        flows: what agents pay under it has no meaning.
        """
        term = LinkLoad(game, (self.power + 1) * self.congestion, 2 * self.head_on, self.power)
        assign(term, _own_along=own, _own_against=0.0)
        return term


def _load(flows: Array) -> Array:
    return flows.sum(axis=-2, keepdims=True)
