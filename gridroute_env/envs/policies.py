"""Policies that act through `step`, and the loop that plays an episode."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from pettingzoo import AECEnv, ParallelEnv

from designer import (
    Equilibrium,
    InputError,
    RoutingGame,
    SmoothEquilibrium,
    solve_nash,
    solve_smooth,
)
from designer.toolkit import (
    Array,
    cheapest_route,
    choice,
    count,
    number,
    perceived_costs,
    row,
    sample_route,
)
from gridroute_env.control.driver import Driver
from gridroute_env.envs.base import BaseEnv
from gridroute_env.envs.parallel import GridRouteEnv, Step
from gridroute_env.grids.grid import WAIT
from gridroute_env.grids.limits import check_memory
from gridroute_env.planners.descriptions import Description, default_planner, describe
from gridroute_env.planners.state import State
from gridroute_env.planners.users import UsersPlanner, chosen_policy
from gridroute_env.sim.cost_to_go import action_costs

Policy = Callable[[dict[str, Any]], Mapping[str, Any]]
# A smooth flow has a faint circulation everywhere, on which an agent would only wander.
_FAINT_FLOW = 1e-3
_MOST_NOISE = 100


def core(env: Any) -> GridRouteEnv:
    """The gridroute environment inside any wrappers."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, GridRouteEnv):
        raise InputError(f"env must be a gridroute environment, not {type(env).__name__}")
    return inner


def parallel(env: Any) -> ParallelEnv:
    """`env`, unless it is the AEC form."""
    if isinstance(env, AECEnv):
        raise InputError("env is the AEC form, and this needs the one that parallel_env makes")
    return env


class EquilibriumPolicy:
    """Follows the Nash equilibrium of `env`: `actions = policy(observations)`.

    In each episode every agent draws a route whose link frequencies are its flow. An agent that
    is pushed off takes its cheapest way from there, and so does one whose route is closed. New
    costs and new trips are solved anew.

    >>> import gridroute_env as gr
    >>> env = gr.parallel_env("paper-3x3")
    >>> observations, infos = env.reset(seed=0)
    >>> gr.EquilibriumPolicy(env)(observations)
    {'agent_0': 4, 'agent_1': 3}

    Args:
        env: the environment, whose state the policy reads.
        seed: for the draws.
        equilibrium: the equilibrium of the environment's costs and trips, if it is at hand. Pass
            a `SmoothEquilibrium` to draw the moves from its flows.
        noise: above 0, in each episode every agent misjudges each link's marginal cost at the
            equilibrium by about this share. It takes the route that seems cheapest to it.
    """

    def __init__(
        self,
        env: Any,
        seed: int | None = None,
        equilibrium: Equilibrium | SmoothEquilibrium | None = None,
        noise: float = 0.0,
    ) -> None:
        self._env = core(env)
        self._noise = number(noise, "noise")
        if self._noise > _MOST_NOISE:
            raise InputError(f"noise is a share of a cost, such as 0.1 for 10%, not {noise!r}")
        if not isinstance(equilibrium, Equilibrium | SmoothEquilibrium | None):
            raise InputError(
                "equilibrium must be a result of solve_nash or solve_smooth, not "
                + type(equilibrium).__name__
            )
        self._equilibrium = equilibrium
        if self._env.worlds.scenario.fleet:
            raise InputError(
                "a fleet's trips never end, so it has no equilibrium to follow; use YieldingPolicy"
            )
        self._solved_for = (self._env.scenario, self._env.costs) if equilibrium else None
        if equilibrium and not _is_same_game(equilibrium.game, self._env.scenario.game):
            raise InputError("equilibrium is for another game than the environment's")
        self._marginal: Array | None = None
        self._episode = -1
        self._plans = dict[int, list[int]]()
        self._beliefs = dict[int, int]()  # The seed of each agent's errors in this episode.
        self.seed(seed)

    def seed(self, seed: int | None) -> None:
        """Restart the draws. Without a seed, each episode draws on fresh entropy."""
        self._seeded = seed is not None
        self._rng = np.random.default_rng(seed)

    @property
    def equilibrium(self) -> Equilibrium | SmoothEquilibrium:
        """The equilibrium of the episode that is being played."""
        scenario = self._env.scenario
        costs = self._env.worlds.costs
        if self._equilibrium is None or self._solved_for != (scenario, costs):
            if isinstance(self._equilibrium, SmoothEquilibrium):
                self._equilibrium = solve_smooth(scenario.game, costs, self._equilibrium.smoothing)
            else:
                self._equilibrium = solve_nash(scenario.game, costs)
            self._marginal = None
            self._solved_for = (scenario, costs)
            self._plans = {}
        return self._equilibrium

    def __call__(self, observations: Mapping[str, Any] | None = None) -> dict[str, int]:
        """The actions of the agents in `observations`, or of all."""
        env = self._env
        game = self.equilibrium.game
        if self._episode != env.episode_number:
            self._episode = env.episode_number
            self._plans = {}
            self._beliefs = {}
            if not self._seeded:
                self.seed(None)
        nodes, arrived = (env.worlds.agents[field][0].tolist() for field in ("node", "arrived"))
        tails = game.tails
        heads = game.heads
        moves = env.worlds.scenario.grid.link_action
        is_barred, cheapest = self._round_closure()
        actions = {}
        for agent, name in enumerate(env.names):
            if observations is not None and name not in observations:
                continue
            actions[name] = 0
            if not arrived[agent]:
                plan = self._plans.get(agent)
                if plan and heads[plan[-1]] == nodes[agent]:
                    plan.pop()
                if not plan or tails[plan[-1]] != nodes[agent]:
                    plan = self._plans[agent] = self._route(agent, nodes[agent])[::-1]
                actions[name] = int(moves[plan[-1]])
                if is_barred(agent, plan):
                    actions[name] = int(cheapest[agent])
        return actions

    def _round_closure(self) -> tuple[Callable[[int, list[int]], bool], Array]:
        """Whether an incident bars an agent's plan, and (p,) the actions to take in that case."""
        worlds = self._env.worlds
        agents, guidance = worlds.agents[0], worlds.guidance
        if not worlds.incidents.closure:
            return lambda agent, plan: False, np.zeros(0)
        costs = np.empty((len(agents), 5), np.float32)
        action_costs(guidance.table, agents, guidance.rows_of(agents), costs)
        costs[agents["node"] != agents["goal"], WAIT] = np.inf
        is_open = np.isin(np.arange(worlds.scenario.grid.num_links), worlds.motion.next_link)
        waits = worlds.incidents.waiting.who[0]
        return lambda agent, plan: waits[agent] or not is_open[plan].all(), costs.argmin(axis=1)

    def _route(self, agent: int, node: int) -> list[int]:
        equilibrium = self.equilibrium
        game, flows = equilibrium.game, equilibrium.sparse_flows
        links, amounts = row(flows, agent)
        if not self._noise and amounts[game.tails[links] == node].sum() > _FAINT_FLOW:
            return sample_route(game, flows, agent, self._rng, node, self._env.worlds.max_cycles)
        if self._marginal is None:
            self._marginal = equilibrium.costs.sparse_marginal(flows)
        cost = self._marginal[agent]
        if self._noise:
            belief = self._beliefs.setdefault(agent, int(self._rng.integers(2**63)))
            cost = perceived_costs(game, agent, cost, self._noise, np.random.default_rng(belief))
        return cheapest_route(game, cost, node, game.destinations[agent])


def _is_same_game(one: RoutingGame, other: RoutingGame) -> bool:
    names = "links", "origins", "destinations"
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


class _StateOrObservations(State, dict):  # type: ignore[type-arg]
    """What a user's function is called with, since it may be a planner or a PettingZoo policy."""

    __repr__ = dict.__repr__

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # A policy that copies its observations needs no more.


class PlannerPolicy:
    """A planner as a policy of `env`: `actions = policy(observations)`.

    Attributes:
        policy: Internal: the planner's name.
    """

    def __init__(self, env: Any, planner: Description) -> None:
        self.policy = str(planner.name)
        inner: Any = getattr(env, "unwrapped", None)
        is_vector = isinstance(inner, BaseEnv) and isinstance(inner, VectorEnv)
        self._env: Any = inner if is_vector else core(env)
        self._drivers = [
            Driver(planner, block.worlds, world)
            for block in self._env.blocks
            for world in range(block.worlds.size)
        ]
        self._unsteered: Array | None = None

    def leave_alone(self, agents: Sequence[bool]) -> None:
        """Internal: these agents follow another policy, so they cannot be pushed."""
        self._unsteered = np.array(agents, bool)

    def __call__(self, observations: Any = None) -> Any:
        """The actions of the agents in `observations`, or of all."""
        env = self._env
        actions = []
        for driver in self._drivers:
            driver.follow_episode()
            answer = self._ask(driver, observations)
            if isinstance(answer, Mapping):
                return answer
            actions.append(answer)
        if isinstance(env, VectorEnv):
            return np.reshape(actions, env.action_space.shape)
        named = zip(env.names, actions[0].tolist(), strict=True)
        return {name: move for name, move in named if observations is None or name in observations}

    def _ask(self, driver: Driver, observations: Any) -> Any:
        """(p,) actions, or the dictionary that a user's function has returned."""
        planner: Any = driver.planner
        is_users = isinstance(planner, UsersPlanner)
        state: Any = driver.state(_StateOrObservations if is_users else State)
        if self._unsteered is not None:
            state.agents["held"][self._unsteered] = 1
        if not is_users:
            return planner(state)
        state.update(observations)
        answer = planner.ask(state)
        return answer if isinstance(answer, Mapping) else planner.checked(answer, state)

    def close(self) -> None:
        """Internal: close the planners."""
        for driver in self._drivers:
            driver.close()


class YieldingPolicy(PlannerPolicy):
    """Each agent takes its cheapest way under the prices b, and gives way by priority inheritance.

    `actions = policy(observations)`. No two agents ever collide or block each other. Robots that
    turn give way by the planner "lookahead".

    >>> import gridroute_env as gr
    >>> env = gr.parallel_env("fleet", max_cycles=50)
    >>> gr.rollout(env, gr.YieldingPolicy(env), seed=0).metrics["blocked"]
    0

    Args:
        env: the environment, whose state the policy reads. For a `BatchedEnv` or an
            `AgentVectorEnv`, the actions are an array.
        plain: keep to the published rule, PIBT, which locks up at dead ends.
    """

    def __init__(self, env: Any, plain: bool = False) -> None:
        choice(plain, "plain", (False, True))
        self.plain = bool(plain)
        inner: Any = getattr(env, "unwrapped", None)
        worlds = (inner if isinstance(inner, BaseEnv) else core(env)).worlds
        super().__init__(env, describe("plain") if plain else default_planner(worlds.scenario))
        worlds.guidance.table_bytes()
        if worlds.rules.stay:
            needed = 4.0 * len(self._drivers) * worlds.scenario.num_agents * worlds.motion.num_nodes
            check_memory(needed, "planning round agents that stay", "use fewer agents")


def policy_seed(seed: int | None) -> int | None:
    """A seed for a policy's draws: another stream than the one that `seed` gives the world."""
    return None if seed is None else count(seed, "seed") + 2**32


def policy_for(env: Any, policy: Any, seed: int | None = None) -> Policy:
    """What plays `env`, for a policy, a planner or its name. `seed` is the environment's.

    By default it is the equilibrium or, for a fleet, the planner that `simulate` would take.
    """
    if isinstance(policy, EquilibriumPolicy | PlannerPolicy):
        return policy
    if policy is not None:
        return PlannerPolicy(env, describe(chosen_policy(policy)))
    setup = core(env).blocks[0].setup
    if setup.scenario.fleet is None:
        return EquilibriumPolicy(env, policy_seed(seed))
    if not setup.planner.is_at_hand:
        warnings.warn(setup.missing_planner(), stacklevel=3)
    return PlannerPolicy(env, setup.planner_at_hand())


@contextmanager
def playing(env: Any, policy: Any, seed: int | None) -> Iterator[Policy]:
    """`policy_for`. A planner that it has made is closed at the end."""
    chosen = policy_for(env, policy, seed)
    try:
        yield chosen
    finally:
        if chosen is not policy and isinstance(chosen, PlannerPolicy):
            chosen.close()


def play(env: ParallelEnv, policy: Policy, seed: int | None) -> Iterator[Step]:
    """Reset `env`, and yield what each step of one episode returns."""
    observations = parallel(env).reset(seed=seed)[0]
    while env.agents:
        result = env.step(dict(policy(observations)))
        observations = result[0]
        yield result
