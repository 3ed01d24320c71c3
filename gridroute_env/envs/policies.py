"""Policies that act through `step`, and the loop that plays an episode."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from designer import Equilibrium, InputError, solve_nash
from designer.toolkit import cheapest_route, sample_route
from gridroute_env.envs.parallel import GridRouteEnv, Step
from gridroute_env.envs.rules import ARRIVED, NODE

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


def play(env: ParallelEnv, policy: Policy, seed: int | None) -> Iterator[Step]:
    """Reset `env`, and yield what each step of one episode returns."""
    observations = parallel(env).reset(seed=seed)[0]
    while env.agents:
        result = env.step(dict(policy(observations)))
        observations = result[0]
        yield result
