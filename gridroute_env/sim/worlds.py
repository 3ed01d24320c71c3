"""Many copies of one scenario, stepped together: the model behind every environment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from designer import Costs
from designer.toolkit import Array, cheapest_route, checked, count
from gridroute_env.grids.limits import check_memory, free_memory
from gridroute_env.scenarios.generators import random_trips
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import opening
from gridroute_env.sim import rewards as accounts, rules
from gridroute_env.sim.cost_to_go import ToGo, new_to_go
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.rewards import CrowdAccount, TripAccount
from gridroute_env.sim.rules import (
    ARRIVALS,
    ARRIVED,
    CANCELLED,
    COST,
    CROSSED,
    ERRAND,
    GOAL,
    NODE,
    STEPS,
    TIE,
)

FLEET_STEPS = 1000
_SPARE_BYTES = 1e9  # For costs to go that no robot needs now, but may again.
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
        needed = 250.0 * size * (agents + 10)
        check_memory(needed, f"stepping {size:,} worlds", "use fewer")
        if options.observation in ("window", "guided"):
            height, width = np.add(grid.shape, 2 * options.window_radius, dtype=float)
            shown = (size + 6) * agents * (2.0 * options.window_radius + 1) ** 2
            shown *= 3 if options.observation == "guided" else 1
            advice = "lower window_radius" + (", or use fewer worlds" if size > 1 else "")
            check_memory(needed + 28 * (shown + height * width), "observing", advice)
        self.graph = np.stack([grid.next_node, grid.next_link], axis=1)
        self.errands = scenario.errands if scenario.fleet else None
        if self.errands is not None:  # A closed link is like a wall.
            closed = ~np.append(self.errands.open_links, True)[grid.next_link]
            self.graph[:, 0][closed] = self.graph[:, 1][closed] = -1
        self.scratch = np.zeros((len(self.graph), 7), np.int32)
        self.agents = np.zeros((size, rules.PLANES, agents), np.int64)
        self.tally = np.zeros((size, 7))
        self._trips = grid.node(scenario.starts), grid.node(scenario.goals)
        self.agents[:, NODE], self.agents[:, GOAL] = self._trips
        self.agents[:, TIE] = np.arange(agents)
        self.first_trips = self.agents[:, [NODE, GOAL]]
        self.keys, self.episodes = np.zeros((2, size), np.int64)
        self.delay = float(options.delay or 0)
        penalty = 10 * unit if options.collision_penalty is None else options.collision_penalty
        self.penalty = float(penalty) if options.collisions == "penalise" else 0.0
        block, stay = options.collisions == "block", options.arrived == "stay"
        self.rules = block, stay, self.penalty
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
        if scenario.fleet:
            return FLEET_STEPS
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
        accounts.check_costs(self.scenario, costs, self.size)
        self.posted = costs

    def take_costs(self) -> None:
        """Use the posted costs from now on. Every world must be reset next."""
        if self.posted is not self.costs:
            self._charge(self.posted)

    def _charge(self, costs: Costs) -> None:
        scenario, options = self.scenario, self.options
        self.costs, self.prices = costs, np.atleast_2d(costs.b).copy()
        typical = scenario.unit
        self._to_go: ToGo | None = None
        self.account: TripAccount | CrowdAccount | None = None
        if self.errands is not None:
            typical = float(self.prices[:, self.errands.open_links].mean())
            self._wages = accounts.wages(scenario, costs, options.goal_reward)
            self.account = CrowdAccount(costs, scenario.grid, self.size) if costs.C else None
            self.to_go_bytes()
        elif costs.C:
            self.account = TripAccount(costs, scenario.game.shape, self.size)
        waits = next(one for one in (options.wait_cost, costs.waits, typical) if one is not None)
        self.waits = np.full(len(self.graph), waits, float)
        if self.least_cycles and self.errands is None:
            # Within a factor of four in price, no cheapest route outlasts the default.
            winding = self.prices.max() > 4 * self.prices.min()
            longest = self._longest_cheapest_route() if winding else 0
            self.max_cycles = max(self.least_cycles, 2 * longest)

    def to_go_bytes(self) -> float:
        """The memory that `to_go` may come to take. It is refused if the least will not fit."""
        agents, row = self.scenario.num_agents, 4.0 * len(self.graph)
        goals = np.unique(self._trips[1] if self.errands is None else self.errands.nodes).size
        every = (len(self.graph) if self.options.random_trips else goals) * len(self.prices)
        least, tables = row * min(every, self.size * agents), 12 * row * len(self.prices)
        who = f"{agents:,} agents" + (f" in each of {self.size:,} worlds" if self.size > 1 else "")
        what = f"keeping costs to go for {who} on {len(self.graph):,} cells"
        check_memory(least + tables, what, "use fewer agents, or fewer different goals")
        spare = min(_SPARE_BYTES, free_memory() / 4) if every * row > 5e7 else np.inf
        return min(every * row, max(least, spare))

    @property
    def to_go(self) -> ToGo:
        """The cheapest costs to the goals under the prices b, searched as they are asked for."""
        if self._to_go is None:
            capacity = round(self.to_go_bytes() / 4 / len(self.graph))
            self._to_go = new_to_go(self.graph, np.maximum(self.prices, 0), self.waits, capacity)
        return self._to_go

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_to_go": None}  # It may be gigabytes, and is searched again.

    def seed(self, seeds: Sequence[int | np.random.Generator | None]) -> None:
        """Seed the worlds whose entry is not `None`."""
        for world, seed in enumerate(seeds):
            if seed is not None:
                given = seed if isinstance(seed, np.random.Generator) else count(seed, "seed")
                self._rngs[world], self._seeded[world] = np.random.default_rng(given), True

    def generator(self, world: int) -> np.random.Generator:
        """What this world draws from."""
        if self._rngs[world] is None:
            self._rngs[world] = np.random.default_rng()
        return self._rngs[world]

    def reset(self, which: Array) -> None:
        """Start a new episode in the worlds with these indices."""
        agents, options = self.agents, self.options
        agents[which, NODE], agents[which, GOAL] = self._trips
        agents[which, CROSSED], agents[which, CANCELLED:ERRAND], self.tally[which] = -1, 0, 0
        random = options.random_trips or options.slip or self.delay or self.scenario.fleet
        for world in which if random else ():
            if not self._seeded[world]:  # Fresh entropy each time keeps unseeded clones apart.
                self._rngs[world] = np.random.default_rng()
            self._draw(world, self._rngs[world])
        self.first_trips[which] = agents[which, : GOAL + 1]
        self.episodes[which] += 1
        agents[which, ARRIVED] = agents[which, NODE] == agents[which, GOAL]
        self.tally[which, ARRIVALS] = agents[which, ARRIVED].sum(axis=1)
        if self.delay:
            rules.hold(self.delay, self.keys, agents, self.tally)
        if self.account:
            self.account.reset(agents, which)

    def _draw(self, world: int, rng: np.random.Generator) -> None:
        own, fleet = self.agents[world], self.scenario.fleet
        if fleet:
            drawn = opening(self.scenario.errands, own[NODE] if fleet.fixed_starts else None, rng)
            self.keys[world], own[NODE], own[GOAL], own[ERRAND], own[TIE] = drawn
            return
        if self.options.random_trips:
            own[NODE], own[GOAL] = random_trips(self.scenario.grid, own.shape[1], rng)
        if self.delay:
            self.keys[world] = rng.integers(2**63)

    def step(self, actions: Array, ended: Any = ()) -> Array:
        """(worlds, p) rewards for int64 `actions` of that shape. `time_out` may follow.

        The worlds in `ended` are about to be reset, so they draw no random numbers.
        """
        agents, errands = self.agents, self.errands
        if self.options.slip:
            luck = np.ones(actions.shape)
            for world in set(range(self.size)).difference(ended):
                luck[world] = self._rngs[world].random(actions.shape[1]) / self.options.slip
            known = np.where((actions > 0) & (actions < 5), actions, 0)
            actions = np.where(luck < 1, _SIDEWAYS[known, (luck < 0.5).astype(int)], known)
        before = agents if errands is None else agents[:, NODE].copy()
        state = agents, self.tally, self.scratch
        rewards = rules.advance(self.graph, self.prices, self.waits, *state, actions, self.rules)
        if self.account:
            charge = self.account.charge(agents)
            rewards -= charge
            self.tally[:, COST] += charge.sum(axis=1)
        if errands is not None:
            accounts.pay(self.to_go, self._wages, before, agents, rewards)
            rules.dispatch(errands, self.keys, agents)
        if self.delay:
            rules.hold(self.delay, self.keys, agents, self.tally)
        return rewards

    def endings(self) -> tuple[Array, Array]:
        """(worlds,) where all agents have arrived, and where time has run out before that."""
        terminated = (self.tally[:, ARRIVALS] == self.agents.shape[2]) & (self.errands is None)
        return terminated, (self.tally[:, STEPS] >= self.max_cycles) & ~terminated

    def time_out(self, which: Array, rewards: Array) -> None:
        """Charge the agents of these worlds that have not arrived, if the options say so.

        Each pays what a shortest way home would add to its cost, and `lateness` on top. So to
        stop short costs more than some whole walk, and no walk beats the equilibrium route.
        """
        if self.options.time_out != "charge":
            return
        agent, place = np.nonzero(self.agents[which, ARRIVED].T == 0)
        world = which[place]
        ends = self.agents[world, NODE, agent], self.agents[world, GOAL, agent]
        trip, link = rules.ways_home(self.graph, *ends)
        cost = self.prices[agent[trip] % len(self.prices), link]
        if isinstance(self.account, TripAccount):
            cost = cost + self.account.on_the_way((world[trip], agent[trip], link))
        charge = self.lateness(np.bincount(trip, cost), np.bincount(trip))
        rewards[world, agent] -= charge
        self.tally[:, COST] += np.bincount(world, charge, self.size)

    def lateness(self, cost: Array, hops: Array) -> Array:
        """The charge for a way home of this cost and length that was not walked."""
        return np.maximum(cost, 0) + (hops + 1) * (self.scenario.unit + self.penalty)

    def masks(self) -> Array:
        """(worlds, p, 5) int8 action masks."""
        return rules.action_masks(self.graph, self.agents, self.scratch, self.rules[1])

    def episode(self, world: int) -> Scenario:
        """The scenario with the trips that this episode began with."""
        if not (self.options.random_trips or self.scenario.fleet):
            return self.scenario
        starts, goals = self.scenario.grid.cells[self.first_trips[world]]
        return replace(self.scenario, starts=starts, goals=goals, routes=())
