"""Many copies of one scenario, stepped together: the model behind every environment."""

from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array, checked, count
from gridroute_env.grids.limits import check_memory
from gridroute_env.scenarios.agents import copy_of
from gridroute_env.scenarios.live import live_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim import rules
from gridroute_env.sim.guidance import Guidance
from gridroute_env.sim.incidents import Incidents
from gridroute_env.sim.interaction import TripInteraction
from gridroute_env.sim.live_guidance import LiveGuidance, check_live_memory
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.seeds import Seeds
from gridroute_env.sim.ways import ways_home
from gridroute_env.sim.work.base import Work

_SIDEWAYS = np.array([(0, 0), (3, 4), (4, 3), (2, 1), (1, 2)])  # Where each move may slip to.
_COLLISION_PENALTY = 10  # By default, in units.


class Worlds:
    """`size` worlds on one map, which `load` replaces.

    Attributes:
        work: what the agents are to do. `scenario` and `options` are its own.
        motion: its motion, or what the `incidents` have left of that.
        agents: (worlds, p) records of `AGENT`.
        totals: (worlds,) records of `TOTALS`.
        first: `agents` as each episode began.
        episodes: (worlds,) the episodes that each has begun.
        resets: the calls of `reset` so far.
        seeds: where their random numbers come from.
        costs: those that are charged. `posted` take their place at `take_costs`.
        waits: (n,) the fixed prices of waiting, with the defaults filled in.
        live: the weights of live prices, if they are on. There is then one world.
        unit: the price in which observations are shown, and by which defaults are set.
        reward_unit: the price of a reward of 1.
    """

    def __init__(
        self, work: Work, costs: Costs | None, size: int = 1, max_cycles: int | None = None
    ) -> None:
        self.size = size
        self.episodes = np.zeros(size, np.int64)
        self._chosen_cycles = (
            None if max_cycles is None else count(max_cycles, "max_cycles", least=1)
        )
        self.resets = 0
        self.seeds = Seeds(size)
        self.load(work, costs)

    def load(self, work: Work, costs: Costs | None) -> None:
        """Do this `work` from now on. Every world must be reset next."""
        scenario, options, motion = work.scenario, work.options, work.motion
        grid, agents = scenario.grid, scenario.num_agents
        live = live_of(options.live)
        costs = _chargeable(work, costs, self.size)
        check_world_memory(scenario, options, self.size)
        if live:
            check_live_memory(motion, agents, 1)
        if live and self.size > 1:
            raise InputError(
                "these worlds share their prices, so they cannot take live ones; make the "
                "environment with live=True, or with live=False to play the design's b alone"
            )

        if scenario.incidents and self.size > 1:
            raise InputError(
                "these worlds share their floor, so they cannot take a scenario with incidents; "
                "make the environment with that scenario"
            )

        self.work = work
        self.scenario = scenario
        self.options = options
        self.live = live
        self.motion = motion
        self.delay = float(options.delay or 0)
        self.state = rules.blank_state(self.size, agents, len(grid.cells))
        self.agents, self.totals, _ = self.state
        self.incidents = Incidents(work, self.state)

        self._blank = self.agents[0].copy()
        self._blank["node"] = grid.node(scenario.starts)
        self._blank["goal"] = grid.node(scenario.goals)
        self._blank["tie"] = np.arange(agents)
        self._blank["crossed"] = -1
        work.settle(self._blank)
        self.agents[:] = self._blank
        self.first = self.agents.copy()
        self.posted = costs
        self._charge(costs)

    def limit_steps(self, steps: int) -> None:
        """Truncate episodes after so many steps, whatever the map and the costs."""
        self.max_cycles = self._chosen_cycles = count(steps, "max_cycles", least=1)

    def checked(self, costs: Costs | None) -> Costs:
        """`costs`, or the scenario's, if these worlds can be charged them."""
        return _chargeable(self.work, costs, self.size)

    def hold(self, costs: Costs | None) -> None:
        """Check `costs`, or the scenario's, and hold them in `posted` until `take_costs`."""
        self.posted = self.checked(costs)

    def post(self, costs: Costs | None, lasting: bool = True) -> None:
        """Charge `costs` from the next step on. Unless `lasting`, `take_costs` undoes it."""
        costs = self.checked(costs)
        if not _are_equal(costs, self.costs):  # Or robots under live prices would choose again.
            self._charge_in_mid_episode(costs)
        if lasting:
            self.posted = self.costs

    def _charge_in_mid_episode(self, costs: Costs) -> None:
        guidance, interaction, max_cycles = self.guidance, self.interaction, self.max_cycles
        self._charge(costs)
        self.max_cycles = max(self.max_cycles, max_cycles)
        if self.begun:
            self.guidance.take_over(guidance, self.agents)
        if self.begun and self.interaction:
            self.interaction.take_over(interaction, self.agents)

    def set_blocked(self, nodes: Array, is_blocked: bool) -> None:
        """Close or open these nodes in all worlds, until all are reset."""
        self.incidents.set_blocked(nodes, is_blocked)
        self.follow_incidents(after_step=False)

    def follow_incidents(self, after_step: bool) -> None:
        """Let the incidents take effect that are due, and guide the agents by what is open."""
        self.incidents.update(after_step)
        if self.incidents.motion is not self.motion:
            self.motion = self.incidents.motion
            self._charge_in_mid_episode(self.costs)
        elif after_step:
            self.guidance.update(self.agents)

    @property
    def begun(self) -> bool:
        """Whether an episode has been started."""
        return bool(self.episodes.any())

    @property
    def in_mid_episode(self) -> bool:
        """Whether some world's episode has begun, and not ended."""
        return self.begun and not np.logical_or(*self.endings()).all()

    def take_costs(self) -> None:
        """Use the posted costs from now on. Every world must be reset next."""
        if self.posted is not self.costs:
            self._charge(self.posted)

    def _charge(self, costs: Costs) -> None:
        work, options, motion = self.work, self.options, self.motion
        self.costs = costs
        self.unit = self.unit_of_prices(options.normalise)
        self.reward_unit = self.unit if options.normalise else 1.0

        waits: Any = self._priced(options.wait_cost)
        if waits is None:
            waits = costs.waits
        if waits is None:
            waits = work.usual_wait(costs, self.unit)
        waits = np.full(motion.num_nodes, waits, float)
        self.waits = waits
        self.guidance = self._new_guidance(costs, waits)

        self.penalty = 0.0
        if options.collisions == "penalise":
            penalty = self._priced(options.collision_penalty)
            self.penalty = _COLLISION_PENALTY * self.unit if penalty is None else penalty
        self.rules = rules.Rules(
            motion.moves,
            self.guidance.prices,
            self.guidance.waits,
            self.guidance.turns,
            block=options.collisions in ("block", "shield"),
            stay=options.arrived == "stay",
            penalty=self.penalty,
            delay=self.delay,
            strict=work.is_strict,
        )

        prices = self.guidance.prices
        self.interaction = work.interaction(costs, prices, self.size) if costs.C else None
        self.max_cycles = self._chosen_cycles or work.usual_steps(prices)
        work.set_rewards(costs, self.guidance, self._priced(options.goal_reward))

    def unit_of_prices(self, normalise: bool) -> float:
        """The price that shows as 1: the scenario's, or the mean of those that are charged."""
        mean_price = self.work.mean_price(self.costs) if normalise else 0.0
        return mean_price or self.scenario.unit

    def _new_guidance(self, costs: Costs, waits: Array) -> Guidance:
        if self.live:
            robots, grid = self.scenario.num_agents, self.scenario.grid
            return LiveGuidance(self.motion, costs, waits, robots, grid, self.live)
        spots = self.agents.size if self.incidents.closure else 0  # Where those cut off may wait.
        goals = min(self.work.num_goals + spots, self.motion.num_nodes)
        return Guidance(self.motion, costs, waits, goals, self.agents.shape)

    def _priced(self, reward: float | None) -> float | None:
        """An option that is given as a reward, as a price."""
        return None if reward is None else float(reward) * self.reward_unit

    def reset(self, which: Array) -> None:
        """Start a new episode in the worlds with these indices."""
        # As bytes, since NumPy copies records field by field.
        agents = self.agents.view(np.uint8)
        first = self.first.view(np.uint8)
        agents[which] = self._blank.view(np.uint8)
        self.totals.view(np.int64).reshape(self.size, -1)[which] = 0
        for world in which if self.work.is_random else ():
            rng = self.seeds.fresh_generator(world)
            as_listed = not self.seeds[world]
            self.totals["key"][world] = self.work.begin(self.agents[world], rng, as_listed)
            self.work.settle(self.agents[world])
            self.work.open_desk(self.state, world, as_listed)
        first[which] = agents[which]
        self.episodes[which] += 1
        self.totals["arrivals"][which] = self.agents["arrived"][which].sum(axis=1)
        self.resets += 1
        if self.delay:
            rules.draw_delays(self.delay, self.state)
        self.incidents.begin(which)
        if self.incidents.motion is not self.motion:
            self.motion = self.incidents.motion
            recharge = self._charge if len(which) == self.size else self._charge_in_mid_episode
            recharge(self.costs)
        self.guidance.reset(self.agents, which)
        if self.interaction:
            self.interaction.reset(self.agents, which)

    def step(self, actions: Array, ended: Any = ()) -> Array:
        """(worlds, p) rewards for int64 `actions` of that shape. `time_out` may follow.

        The worlds in `ended` are about to be reset, so they draw no random numbers.
        """
        if self.options.slip:
            actions = self._slipped(actions, ended)
        rewards = np.empty(actions.shape)
        rules.step(self.rules[:], self.work.tasks, self.state[:], actions, rewards)
        if self.interaction:
            charge = self.interaction.charge(self.agents)
            rewards -= charge
            self.totals["cost"] += charge.sum(axis=1)
        self.work.add_rewards(self.agents, rewards)
        self.finish_step()
        if self.options.normalise:
            rewards /= self.reward_unit
        return rewards

    def finish_step(self) -> None:
        """Hand out tasks, and guide the agents anew, after a step has been made and paid for."""
        if self.incidents.are_possible:
            self.follow_incidents(after_step=True)
        else:
            self.work.dispatch()
            self.guidance.update(self.agents)

    def rehearse(self, actions: Array) -> Array:
        """(worlds, p) those of the `actions` that `step` would let take effect, and else 0."""
        state = self.state._replace(agents=copy_of(self.agents), totals=self.totals.copy())
        rules.step(self.rules[:], None, state[:], actions, np.empty(actions.shape))
        return state.agents["action"].astype(np.int64)

    def _slipped(self, actions: Array, ended: Any) -> Array:
        luck = np.ones(actions.shape)
        for world in set(range(self.size)).difference(ended):
            luck[world] = self.seeds.generator(world).random(actions.shape[1]) / self.options.slip
        known = np.where((actions > 0) & (actions < 5), actions, 0)
        return np.where(luck < 1, _SIDEWAYS[known, (luck < 0.5).astype(int)], known)

    def endings(self) -> tuple[Array, Array]:
        """(worlds,) where all agents have arrived, and where time has run out before that."""
        terminated = self.totals["arrivals"] == self.work.last_arrival
        return terminated, (self.totals["steps"] >= self.max_cycles) & ~terminated

    def time_out(self, which: Array, rewards: Array) -> None:
        """Charge the agents of these worlds that have not arrived, if the options say so.

        Each pays what a shortest way home would add to its cost, and `lateness` on top. So to
        stop short costs more than some whole walk, and no walk beats the equilibrium route.
        """
        if self.options.time_out != "charge":
            return
        agent, place = np.nonzero(self.agents["arrived"][which].T == 0)
        world = which[place]
        both = self.agents["node"], self.incidents.real_goals()
        ends = (nodes[world, agent].astype(np.int64) for nodes in both)
        whole = self.work.motion
        trip, link = ways_home(whole.next_node, whole.next_link, *ends)
        prices = self.guidance.prices
        cost = prices[agent[trip] % len(prices), link]
        if isinstance(self.interaction, TripInteraction):
            cost = cost + self.interaction.on_the_way((world[trip], agent[trip], link))
        charge = self.lateness(np.bincount(trip, cost), np.bincount(trip))
        rewards[world, agent] -= charge / self.reward_unit
        self.totals["cost"] += np.bincount(world, charge, self.size)

    def lateness(self, cost: Array, hops: Array) -> Array:
        """The charge for a way home of this cost and length that was not walked."""
        return np.maximum(cost, 0) + (hops + 1) * (self.unit + self.penalty)

    def masks(self) -> Array:
        """(worlds, p, actions) int8 action masks."""
        return rules.action_masks(self.rules.moves, self.rules.stay, self.agents)

    def cells(self, field: str) -> Array:
        """(worlds, p, 2) the row and column of each agent's "node" or "goal"."""
        return self.scenario.grid.cells[self.agents[field]]

    def headings(self) -> Array | None:
        """(worlds, p) the heading of each robot, if they turn."""
        return (self.agents["pose"] % 4).astype(np.int64) if self.scenario.turning else None

    def episode(self, world: int) -> Scenario:
        """The scenario with the trips that this episode began with."""
        return self.work.episode(self.first[world])


def _chargeable(work: Work, costs: Costs | None, worlds: int) -> Costs:
    scenario = work.scenario
    costs = scenario.costs if costs is None else checked(scenario.game, costs)
    work.check_costs(costs, worlds)
    return costs


def _are_equal(one: Costs, other: Costs) -> bool:
    names = "b", "waits", "turns"
    same_prices = all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)
    return same_prices and one.terms == other.terms


def check_world_memory(scenario: Scenario, options: EnvOptions, worlds: int) -> None:
    """Refuse so many `worlds` if they, or their observations, would not fit in memory."""
    agents = scenario.num_agents
    needed = 300.0 * worlds * (agents + 10)
    check_memory(needed, f"stepping {worlds:,} worlds", "use fewer")
    if options.observation in ("window", "guided"):
        height, width = np.add(scenario.grid.shape, 2 * options.window_radius, dtype=float)
        shown = (worlds + 6) * agents * (2.0 * options.window_radius + 1) ** 2
        if options.observation == "guided" or scenario.turning:
            shown *= 3
        advice = "lower window_radius" + (", or use fewer worlds" if worlds > 1 else "")
        check_memory(needed + 28 * (shown + height * width), "observing", advice)
