"""Episodes played in the real environment, from which reports and pictures are made."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from designer import Equilibrium
from designer.toolkit import Array, Flows, frozen, stack
from gridroute_env.envs.parallel import GridRouteEnv
from gridroute_env.envs.policies import EquilibriumPolicy, Policy, core, default_policy, play
from gridroute_env.world.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Rollout:
    """One episode.

    Attributes:
        scenario: with the starts and goals that were played.
        positions: (steps + 1, p, 2) each agent's cell at each step.
        returns: (p,) each agent's sum of rewards.
        metrics: the episode's arrivals, collisions, blocked, length, makespan and cost.
    """

    scenario: Scenario
    positions: Array
    returns: Array
    metrics: dict[str, float]

    @cached_property
    def routes(self) -> tuple[str, ...]:
        """Each agent's moves, such as "URRD". Waits are left out."""
        moves = self.scenario.grid.link_action
        return tuple("".join(" UDLR"[move] for move in moves[links]) for links in self._links)

    @property
    def on_route(self) -> int:
        """Internal: how many agents took their desired route."""
        pairs = zip(self.routes, self.scenario.routes, strict=True)
        return sum(taken == desired for taken, desired in pairs)

    @cached_property
    def _links(self) -> list[Array]:
        crossed = self.scenario.grid.link(self.positions[:-1], self.positions[1:])
        return [links[links >= 0] for links in crossed.T]

    @cached_property
    def sparse_flows(self) -> Flows:
        """Internal: (p, m) how often each agent crossed each link."""
        rows = [np.unique(links, return_counts=True) for links in self._links]
        return stack(self.scenario.game, [(links, 1.0 * times) for links, times in rows])


def rollout(env: Any, policy: Policy | None = None, seed: int | None = None) -> Rollout:
    """Play one episode of a parallel environment; by default with the equilibrium policy."""
    inner = core(env)
    if policy is None:
        policy = default_policy(env, seed)
    positions, returns = [], np.zeros(len(env.possible_agents))
    for _, rewards, _, _, infos in play(env, policy, seed):
        positions.append(inner.positions)
        returns += [rewards[name] for name in env.possible_agents]
        metrics = infos[env.possible_agents[0]]
    scenario = inner.scenario
    metrics = {
        key: value
        for key, value in metrics.items()
        if key not in ("action_mask", "arrived", "own_goals")
    }
    return Rollout(scenario, frozen(np.array([scenario.starts, *positions])), returns, metrics)


def rollouts_of(scenario: Scenario, equilibrium: Equilibrium, seed: int) -> list[Rollout]:
    """Episodes of `equilibrium`: one if it leaves nothing to chance, else 5 to 20."""
    flows = equilibrium.sparse_flows
    episodes = 1 if (flows.data == 1).all() else int(np.clip(2e6 // (flows.sum() + 1), 5, 20))
    # No route is cut short: every walk along an equilibrium flow arrives.
    env = GridRouteEnv(scenario, equilibrium.costs, max_cycles=2**31, observation="position")
    policy = EquilibriumPolicy(env, seed, equilibrium)
    return [rollout(env, policy) for _ in range(episodes)]
