"""Objectives on the load of links: length, opposing traffic and total cost."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from designer.arrays import Array
from designer.equilibria.responses import search
from designer.model.costs import Costs, checked
from designer.model.flows import Flows
from designer.model.game import RoutingGame
from designer.objectives.base import GameObjective, View


class ExtraLength(GameObjective):
    """ψ = the links that agents cross, beyond the fewest that would get them there.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> designer.ExtraLength(game).value(game.route_flows([[0, 2, 1]]))
        1.0
    """

    @cached_property
    def _fewest(self) -> float:
        game = self.game
        ones = np.ones(self.game.num_links)
        trips = zip(game.origins, game.destinations, strict=True)
        return sum(search(game.graph.outgoing, ones, o, d, -1).distance[d] for o, d in trips)

    def evaluate(self, flows: Flows) -> float:
        return float(flows.data.sum() - self._fewest)

    def slope(self, view: View) -> Array:
        return np.ones(view.corridor.size)


class Lanes(GameObjective):
    """ψ = opposing traffic: for every two nodes, the load one way times the load the other way.

    Examples:
        >>> import designer
        >>> game = designer.RoutingGame([(0, 1), (1, 0)], origins=[0, 1], destinations=[1, 0])
        >>> designer.Lanes(game).value(game.route_flows([[0, 1], [1, 0]]))
        1.0
    """

    def evaluate(self, flows: Flows) -> float:
        load = np.bincount(flows.indices, flows.data, self.game.num_links)
        return float(load @ self.game.graph.against(load) / 2)

    def slope(self, view: View) -> Array:
        link = view.corridor.link
        return self.game.graph.against(np.bincount(link, view.blend, self.game.num_links))[link]


class TotalCost(GameObjective):
    """ψ = Σ J_i under the true `costs`. What a design adds to them is a transfer.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> designer.TotalCost(game, designer.Costs(1.5)).value(game.route_flows([[0, 2, 1]]))
        3.0
    """

    def __init__(self, game: RoutingGame, costs: Costs) -> None:
        super().__init__(game)
        self.costs = checked(game, costs)

    def evaluate(self, flows: Flows) -> float:
        return float(self.costs.sparse_agent_costs(flows).sum())

    def slope(self, view: View) -> Array:
        costs = self.costs
        if not costs.C:
            return view.corridor.take(costs.b)
        x = view.corridor.flows(view.x).toarray()
        on_others = sum(term.externality(x) for term in costs.terms)
        return view.corridor.take(costs.marginal(x) + on_others)
