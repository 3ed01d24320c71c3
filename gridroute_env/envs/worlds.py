"""Many copies of one scenario, stepped together: the model behind every environment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, cheapest_route, checked, count
from gridroute_env.envs import rules
from gridroute_env.envs.options import EnvOptions
from gridroute_env.envs.rules import ARRIVALS, ARRIVED, COST, CROSSED, GOAL, NODE, STEPS
from gridroute_env.grids.limits import check_memory
from gridroute_env.world.generators import random_trips
from gridroute_env.world.scenario import Scenario

METRICS = ("arrivals", "collisions", "blocked", "length", "makespan", "cost")
_SIDEWAYS = np.array([(0, 0), (3, 4), (4, 3), (2, 1), (1, 2)])


class Worlds:
    """`size` worlds. `agents` and `tally` hold their state, laid out as `rules` says."""

    def __init__(
        self,
        scenario: Scenario,
        costs: Costs | None,
        options: EnvOptions,
        size: int,
        max_cycles: int | None,
    ) -> None:
        self.scenario, self.options, self.size = scenario, options, size
        grid, agents, unit = scenario.grid, scenario.num_agents, scenario.unit
        needed = 200.0 * size * (agents + 10)
        check_memory(needed, f"stepping {size:,} worlds", "use fewer")
        if options.observation == "window":
            height, width = np.add(grid.shape, 2 * options.window_radius, dtype=float)
            shown = (size + 6) * agents * (2.0 * options.window_radius + 1) ** 2
            advice = "lower window_radius" + (", or use fewer worlds" if size > 1 else "")
            check_memory(needed + 28 * (shown + height * width), "observing", advice)
        self.graph = np.stack([grid.next_node, grid.next_link], axis=1)
        self.scratch = np.zeros((len(self.graph), 7), np.int64)
        self.agents = np.zeros((size, 4, agents), np.int64)
        self.tally = np.zeros((size, 7))
        self._trips = grid.node(scenario.starts), grid.node(scenario.goals)
        self.agents[:, NODE], self.agents[:, GOAL] = self._trips
        self.starts = self.agents[:, NODE].copy()
        self.wait_cost = unit if options.wait_cost is None else float(options.wait_cost)
        penalty = 10 * unit if options.collision_penalty is None else options.collision_penalty
        self.penalty = float(penalty) if options.collisions == "penalise" else 0.0
        block, stay = options.collisions == "block", options.arrived == "stay"
        self._rules = block, stay, self.wait_cost, self.penalty
        if options.random_trips:
            random_trips(grid, agents, np.random.default_rng(0))  # Refuse now what cannot fit.
        # Unless the user has set it, `max_cycles` grows from this to suit the costs.
        self.least_cycles = self._default_cycles() if max_cycles is None else None
        self.max_cycles = count(self.least_cycles or max_cycles, "max_cycles", least=1)
        self._rngs: list[Any] = [None] * size
        self._seeded = np.zeros(size, bool)
        self.post(costs)
        self._charge(self.posted)

    def _default_cycles(self) -> int:
        """Four times the longest way across the map, and twice the longest desired route."""
        scenario, grid = self.scenario, self.scenario.grid
        first = np.unique(grid.island[*scenario.starts.T], return_index=True)[1]
        sources = [*self._trips[0][first], *grid.mainland[: int(self.options.random_trips)]]
        far_ends = (int(rules.hops_to(self.graph, node).argmax()) for node in sources)
        across = max(int(rules.hops_to(self.graph, node).max()) for node in far_ends)
        return max(20, 4 * across, *(2 * len(route or "") for route in scenario.routes))

    def _longest_cheapest_route(self) -> int:
        """The most moves that an agent needs for its cheapest route under the prices b."""
        game, prices = self.scenario.game, self.prices
        trips = enumerate(zip(*self._trips, strict=True))
        return max(len(cheapest_route(game, prices[i % len(prices)], *trip)) for i, trip in trips)

    def post(self, costs: Costs | None) -> None:
        """Check `costs`, or the scenario's, and hold them in `posted` until `take_costs`."""
        costs = self.scenario.costs if costs is None else checked(self.scenario.game, costs)
        if costs.C:
            needed = 56.0 * self.size * np.prod(self.scenario.game.shape, dtype=float)
            check_memory(needed, "counting flows for C", "use fewer agents or worlds")
        self.posted = costs

    def take_costs(self) -> None:
        """Use the posted costs from now on. Every world must be reset next."""
        if self.posted is not self.costs:
            self._charge(self.posted)

    def _charge(self, costs: Costs) -> None:
        self.costs, self.prices = costs, np.atleast_2d(costs.b).copy()
        if self.least_cycles:
            # Within a factor of four in price, no cheapest route outlasts the default.
            winding = self.prices.max() > 4 * self.prices.min()
            longest = self._longest_cheapest_route() if winding else 0
            self.max_cycles = max(self.least_cycles, 2 * longest)
        if costs.C:
            shape = self.scenario.game.shape
            self.flows, self._pressure = np.zeros((2, self.size, *shape))
            self._owed = np.zeros((self.size, shape[0]))
            self._first_crossing = costs.b + sum(term.diagonal(shape) for term in costs.C) / 2

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Seed the worlds whose entry is not `None`."""
        for world, seed in enumerate(seeds):
            if seed is not None:
                self._rngs[world] = np.random.default_rng(count(seed, "seed"))
                self._seeded[world] = True

    def reset(self, which: Array) -> None:
        """Start a new episode in the worlds with these indices."""
        agents, options = self.agents, self.options
        agents[which, NODE], agents[which, GOAL] = self._trips
        for world in which if options.random_trips or options.slip else ():
            if not self._seeded[world]:  # Fresh entropy each time keeps unseeded clones apart.
                self._rngs[world] = np.random.default_rng()
            if options.random_trips:
                trips = random_trips(self.scenario.grid, agents.shape[2], self._rngs[world])
                agents[world, NODE], agents[world, GOAL] = trips
        self.starts[which] = agents[which, NODE]
        agents[which, ARRIVED] = agents[which, NODE] == agents[which, GOAL]
        agents[which, CROSSED], self.tally[which] = -1, 0
        self.tally[which, ARRIVALS] = agents[which, ARRIVED].sum(axis=1)
        if self.costs.C:
            self.flows[which] = self._pressure[which] = self._owed[which] = 0

    def step(self, actions: Array, ended: Any = ()) -> Array:
        """(worlds, p) rewards for int64 `actions` of that shape. `time_out` may follow.

        The worlds in `ended` are about to be reset, so they draw no random numbers.
        """
        if self.options.slip:
            luck = np.ones(actions.shape)
            for world in set(range(self.size)).difference(ended):
                luck[world] = self._rngs[world].random(actions.shape[1]) / self.options.slip
            known = np.where((actions > 0) & (actions < 5), actions, 0)
            actions = np.where(luck < 1, _SIDEWAYS[known, (luck < 0.5).astype(int)], known)
        state = self.agents, self.tally, self.scratch
        rewards = rules.advance(self.graph, self.prices, *state, actions, self._rules)
        if self.costs.C:
            crossed, x = self.agents[:, CROSSED], self.flows
            x[*np.nonzero(crossed >= 0), crossed[crossed >= 0]] += 1
            self._pressure = self.costs.apply(x)
            owed = np.einsum("wim,wim->wi", self._pressure - self.costs.apply_own(x) / 2, x)
            rewards -= owed - self._owed
            self.tally[:, COST] += (owed - self._owed).sum(axis=1)
            self._owed = owed
        return rewards

    def endings(self) -> tuple[Array, Array]:
        """(worlds,) where all agents have arrived, and where time has run out before that."""
        terminated = self.tally[:, ARRIVALS] == self.agents.shape[2]
        return terminated, (self.tally[:, STEPS] >= self.max_cycles) & ~terminated

    def time_out(self, which: Array, rewards: Array) -> None:
        """Charge the agents of these worlds that have not arrived, in `rewards`.

        Each pays what a shortest way home would add to its cost, and `lateness` on top. So to
        stop short costs more than some whole walk, and no walk beats the equilibrium route.
        """
        agent, place = np.nonzero(self.agents[which, ARRIVED].T == 0)
        world = which[place]
        ends = self.agents[world, NODE, agent], self.agents[world, GOAL, agent]
        trip, link = rules.ways_home(self.graph, *ends)
        cost = self.prices[agent[trip] % len(self.prices), link]
        if self.costs.C:
            rest, entries = np.zeros(self.flows.shape), (world[trip], agent[trip], link)
            rest[entries] = 1
            cost = cost + self._pressure[entries] + self.costs.apply_own(rest)[entries] / 2
        charge = self.lateness(np.bincount(trip, cost), np.bincount(trip))
        rewards[world, agent] -= charge
        self.tally[:, COST] += np.bincount(world, charge, self.size)

    def lateness(self, cost: Array, hops: Array) -> Array:
        """The charge for a way home of this cost and length that was not walked."""
        return np.maximum(cost, 0) + (hops + 1) * (self.scenario.unit + self.penalty)

    def link_costs(self) -> Array:
        """(worlds, p, m) what one more crossing of each link adds to J_i. It needs a C."""
        return self._first_crossing + self._pressure

    def masks(self) -> Array:
        """(worlds, p, 5) int8 action masks."""
        return rules.action_masks(self.graph, self.agents, self.scratch, self._rules[1])

    def episode(self, world: int) -> Scenario:
        """The scenario with the trips that are being played."""
        if not self.options.random_trips:
            return self.scenario
        cells = self.scenario.grid.cells
        starts, goals = cells[self.starts[world]], cells[self.agents[world, GOAL]]
        return replace(self.scenario, starts=starts, goals=goals, routes=())


class HasCosts:
    """The `costs` of every form. A wrapper without it would keep an assignment to itself.

    Attributes:
        worlds: Internal: the state.
    """

    worlds: Worlds

    @property
    def costs(self) -> Costs:
        """The costs. Assign new ones at any time: they apply from the next full `reset`."""
        return self.worlds.posted

    @costs.setter
    def costs(self, costs: Costs | None) -> None:
        self.worlds.post(costs)


def as_actions(values: Any, shape: tuple[int, ...]) -> Array:
    """Whole numbers of any type as int64. Those that name no move are illegal, and wait."""
    try:
        array = np.asarray(values).reshape(shape)
        if array.dtype.kind in "iub" or (array.dtype.kind == "f" and (array % 1 == 0).all()):
            return np.array(array, dtype=np.int64, order="C")
    except (TypeError, ValueError):
        pass
    raise InputError(f"actions must be whole numbers in the shape {shape}, not {values!r:.80}")
