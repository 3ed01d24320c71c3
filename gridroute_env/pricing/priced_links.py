"""The links whose prices the designer chooses: the open ones, and for turns a loop at each cell."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from designer import Costs, Demand, Progress
from designer.toolkit import Array, PosedDemand
from gridroute_env.pricing.demand import trips_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.guidance import turn_prices
from gridroute_env.sim.motion import Motion, motion_on


@dataclass(frozen=True, eq=False)
class PricedLinks:
    """Translates between a fleet's scenario and the designer, which knows only links."""

    scenario: Scenario

    @cached_property
    def motion(self) -> Motion:
        """How the fleet moves."""
        scenario = self.scenario
        return motion_on(scenario.grid, scenario.layout.open_links, scenario.turning)

    @property
    def num_open(self) -> int:
        """The open links. They come first."""
        return int(self.scenario.layout.open_links.sum())

    def demand(self, counted: Any = None) -> Demand:
        """The fleet's trips. Those of robots that turn are routed by cell and heading.

        `counted` is sparse (n, n): trips to each node from each other, in place of the tasks' own.
        """
        scenario, motion = self.scenario, self.motion
        origins, destinations, _ = trips_of(scenario.layout.tasks)
        if counted is not None and counted.nnz:
            origins = counted / counted.sum()
            destinations = sparse.identity(motion.num_nodes, format="csr")
        links = scenario.grid.links[scenario.layout.open_links]
        if not scenario.turning:
            return Demand(links, origins=origins, destinations=destinations)
        nodes = np.arange(motion.num_nodes)
        links = np.vstack([links, np.column_stack([nodes, nodes])])
        actions = motion.moves[:, 1:]
        legal = actions["pose"] >= 0
        tails = np.nonzero(legal)[0]
        crossed = actions["link"][legal]
        place = np.cumsum(scenario.layout.open_links) - 1
        paid = np.where(crossed >= 0, place[crossed], self.num_open + tails // motion.headings)
        moves = np.column_stack([tails, actions["pose"][legal], paid])
        return PosedDemand(links, origins, destinations, motion.headings, moves)

    def joined(self, of_links: Array, of_turns: Any) -> Array:
        """One value for each priced link, from (m,) values and one or (n,) for the turns."""
        turns = np.broadcast_to(of_turns, self.motion.num_nodes)
        of_open = of_links[self.scenario.layout.open_links]
        return np.append(of_open, turns) if self.scenario.turning else of_open

    def for_designer(self, costs: Costs) -> Costs:
        """A scenario's shared `costs` as prices of these links."""
        turns = turn_prices(self.motion, costs) if self.scenario.turning else 0.0
        return Costs(self.joined(costs.b, turns), waits=costs.waits)

    def split(self, costs: Costs) -> Costs:
        """The designer's `costs` as prices of the open links, of waits and of turns."""
        turns = costs.b[self.num_open :] if self.scenario.turning else None
        return Costs(costs.b[: self.num_open], waits=costs.waits, turns=turns)

    def posted(self, costs: Costs) -> Costs:
        """The designer's `costs` as the scenario's. Other links, and C, stay as they are."""
        scenario = self.scenario
        ours = self.split(costs)
        b = scenario.costs.b.copy()
        b[scenario.layout.open_links] = ours.b
        return Costs(b, scenario.costs.terms, **ours.node_prices).for_game(scenario.game)

    def for_user(self, progress: Progress) -> Progress:
        """The designer's `progress`, with no loop among its links."""
        flows = progress.sparse_flows[:, : self.num_open]
        return replace(progress, costs=self.split(progress.costs), sparse_flows=flows)

    def objective(self, psi: Any) -> Any:
        """A user's ψ of the open links' loads as the designer's."""
        is_psi = all(callable(getattr(psi, name, None)) for name in ("value", "gradient"))
        return _BlindToTurns(psi, self.num_open) if is_psi and self.scenario.turning else psi


@dataclass(frozen=True, eq=False)
class _BlindToTurns:
    psi: Any
    links: int

    def value(self, loads: Array) -> float:
        return float(self.psi.value(loads[: self.links]))

    def gradient(self, loads: Array) -> Array:
        return np.append(self.psi.gradient(loads[: self.links]), np.zeros(len(loads) - self.links))
