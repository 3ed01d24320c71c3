"""Policies that act through `step`, and the loop that plays an episode."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from pettingzoo import AECEnv, ParallelEnv

from designer import Equilibrium, InputError, solve_nash
from designer.toolkit import cheapest_route, choice, count, sample_route
from gridroute_env.envs.forms import Form
from gridroute_env.envs.parallel import GridRouteEnv, Step
from gridroute_env.grids.limits import check_memory
from gridroute_env.planners.parking import Parking
from gridroute_env.planners.pibt import choose_actions, new_memory
from gridroute_env.sim.rules import AGE, ARRIVED, GOAL, HELD, NODE, STEPS, TIE

Policy = Callable[[dict[str, Any]], Mapping[str, Any]]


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
    is pushed off takes its cheapest way from there. New costs and new trips are solved anew.

    Args:
        env: the environment, whose state the policy reads.
        seed: for the draws.
        equilibrium: the equilibrium of the environment's costs and trips, if it is at hand.
    """

    def __init__(
        self, env: Any, seed: int | None = None, equilibrium: Equilibrium | None = None
    ) -> None:
        self._env, self._equilibrium = core(env), equilibrium
        if self._env.worlds.scenario.fleet:
            raise InputError(
                "a fleet's trips never end, so it has no equilibrium to follow; use YieldingPolicy"
            )
        self._solved_for = (self._env.scenario, self._env.costs) if equilibrium else None
        if equilibrium and equilibrium.game.shape != self._env.scenario.game.shape:
            raise InputError("equilibrium is for another game than the environment's")
        self._episode, self._plans = -1, dict[int, list[int]]()
        self.seed(seed)

    def seed(self, seed: int | None) -> None:
        """Restart the draws. Without a seed, each episode draws on fresh entropy."""
        self._seeded, self._rng = seed is not None, np.random.default_rng(seed)

    @property
    def equilibrium(self) -> Equilibrium:
        """The equilibrium of the episode that is being played."""
        scenario, costs = self._env.scenario, self._env.worlds.costs
        if self._equilibrium is None or self._solved_for != (scenario, costs):
            self._equilibrium, self._solved_for = (
                solve_nash(scenario.game, costs),
                (scenario, costs),
            )
        return self._equilibrium

    def __call__(self, observations: Mapping[str, Any] | None = None) -> dict[str, int]:
        """The actions of the agents in `observations`, or of all."""
        env, game = self._env, self.equilibrium.game
        if self._episode != env.episode_number:
            self._episode, self._plans = env.episode_number, {}
            if not self._seeded:
                self.seed(None)
        nodes, arrived = env.worlds.agents[0, [NODE, ARRIVED]].tolist()
        tails, heads, moves = game.tails, game.heads, env.worlds.scenario.grid.link_action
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
        return actions

    def _route(self, agent: int, node: int) -> list[int]:
        equilibrium = self.equilibrium
        game, flows = equilibrium.game, equilibrium.sparse_flows
        route = sample_route(game, flows, agent, self._rng, node)
        if not route:
            cost = equilibrium.costs.sparse_marginal(flows)[agent]
            route = cheapest_route(game, cost, node, game.destinations[agent])
        return route


class YieldingPolicy:
    """Each agent takes its cheapest way under the prices b, and gives way by priority inheritance.

    `actions = policy(observations)`. No two agents ever collide or block each other.

    Args:
        env: the environment, whose state the policy reads. For a `BatchedEnv` or an
            `AgentVectorEnv`, the actions are an array.
        plain: keep to the published rule, PIBT, which locks up at dead ends.
    """

    def __init__(self, env: Any, plain: bool = False) -> None:
        choice(plain, "plain", (False, True))
        inner = getattr(env, "unwrapped", None)
        self._env: Any = (
            inner if isinstance(inner, Form) and isinstance(inner, VectorEnv) else core(env)
        )
        self.plain, worlds = bool(plain), self._env.worlds
        worlds.to_go_bytes()
        if worlds.options.arrived == "stay":
            needed = 4.0 * worlds.size * worlds.scenario.num_agents * len(worlds.graph)
            check_memory(needed, "planning round agents that stay", "use fewer agents")
        self._memories: list[Any] = [None] * worlds.size
        self._moments = np.full((worlds.size, 2), -1)
        self._actions = np.zeros((worlds.size, worlds.scenario.num_agents), np.int64)
        self._unsteered = np.zeros(worlds.scenario.num_agents, np.int64)

    def leave_alone(self, agents: Sequence[bool]) -> None:
        """Internal: these agents follow another policy, so they cannot be pushed."""
        self._unsteered = np.array(agents, np.int64)

    def __call__(self, observations: Any = None) -> Any:
        """The actions of the agents in `observations`, or of all."""
        env, worlds = self._env, self._env.worlds
        moments = np.column_stack([worlds.episodes, worlds.tally[:, STEPS]]).astype(np.int64)
        stay = worlds.options.arrived == "stay"
        # One plan for each step, however often it is asked for, as it is in the AEC form.
        for w in np.flatnonzero((moments != self._moments).any(axis=1)).tolist():
            own = worlds.agents[w]
            if moments[w, 0] != self._moments[w, 0]:
                self._memories[w] = new_memory(worlds.to_go, own[TIE]), Parking(worlds, w)
            memory, parking = self._memories[w]
            table, goals, ages = worlds.to_go, own[GOAL], own[AGE]
            if stay and not self.plain:
                table, goals, ages = parking.plan(memory)
            state = own[NODE], goals, own[ARRIVED], own[HELD] | self._unsteered, ages
            choose_actions(table, memory, *state, stay, self.plain, self._actions[w])
        self._moments = moments
        if isinstance(env, VectorEnv):
            return self._actions.reshape(env.action_space.shape).copy()
        actions = zip(env.names, self._actions[0].tolist(), strict=True)
        return {
            name: move for name, move in actions if observations is None or name in observations
        }


def policy_seed(seed: int | None) -> int | None:
    """A seed for a policy's draws: another stream than the one that `seed` gives the world."""
    return None if seed is None else count(seed, "seed") + 2**32


def default_policy(env: Any, seed: int | None = None) -> Policy:
    """The equilibrium or, for a fleet, giving way. `seed` is the environment's."""
    if core(env).worlds.scenario.fleet:
        return YieldingPolicy(env)
    return EquilibriumPolicy(env, policy_seed(seed))


def play(env: ParallelEnv, policy: Policy, seed: int | None) -> Iterator[Step]:
    """Reset `env`, and yield what each step of one episode returns."""
    observations = parallel(env).reset(seed=seed)[0]
    while env.agents:
        result = env.step(dict(policy(observations)))
        observations = result[0]
        yield result
