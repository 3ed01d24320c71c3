"""Episodes played in the real environment, from which reports and pictures are made."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from designer import Costs, Equilibrium
from designer.toolkit import Array, Flows, frozen, stack
from gridroute_env.envs.parallel import GridRouteEnv
from gridroute_env.envs.policies import EquilibriumPolicy, Policy, core, default_policy, play
from gridroute_env.files.rollout_file import StoredRollout, read_rollout, write_rollout
from gridroute_env.files.text import PathName
from gridroute_env.pictures.pictured import Pictured, Story
from gridroute_env.pictures.scene import Scene
from gridroute_env.runs.tables import plain
from gridroute_env.scenarios.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Rollout(Pictured):
    """One episode. `export` and `show` play it, and so does a notebook.

    Attributes:
        scenario: with the starts and goals that were played.
        positions: (steps + 1, p, 2) each agent's cell at each step.
        returns: (p,) each agent's sum of rewards.
        metrics: the episode's arrivals, collisions, blocked, length, makespan and cost.
            A fleet's have goals_reached and throughput too.
        goals: for a fleet, (steps + 1, p, 2) each robot's goal at each step.
        held: (steps, p) who was delayed in each step.
        blocked: (steps, p) the move that was tried and came to nothing, or 0.
        costs: those that were paid.
    """

    scenario: Scenario
    positions: Array
    returns: Array
    metrics: dict[str, float]
    goals: Array | None = field(default=None, repr=False)
    held: Array | None = field(default=None, repr=False)
    blocked: Array | None = field(default=None, repr=False)
    costs: Costs | None = field(default=None, repr=False)

    def save(self, path: PathName) -> None:
        """Write the .npz file that `load_rollout` and `gridroute show` read."""
        write_rollout(StoredRollout(*(getattr(self, part.name) for part in fields(self))), path)

    def scenes(self) -> list[Scene]:
        """Internal: the episode."""
        scenario, steps = self.scenario, {"held": self.held, "blocked": self.blocked}
        if scenario.fleet and self.goals is not None:
            steps["goal_history"] = self.goals
        scene = scenario.scene(scenario.name, self.positions, self.costs, True, **steps)
        summary = f"{scene.reached[-1]:,} of {scenario.num_agents:,} arrive"
        if scenario.fleet:
            summary = f"{scene.reached[-1] / max(scene.steps, 1):.3g} goals a step"
        return [replace(scene, summary=summary)]

    def story(self) -> Story:
        """Internal: the metrics."""
        numbers = [(k, v) for k, v in self.metrics.items() if isinstance(v, Real)]
        return Story(
            [("", "episode"), *((k.replace("_", " "), plain(float(v))) for k, v in numbers)]
        )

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
    """Play one episode of a parallel environment.

    The default policy is the equilibrium's or, for a fleet, `YieldingPolicy`.
    """
    inner, chosen = core(env), default_policy(env, seed) if policy is None else policy
    is_fleet, returns = inner.worlds.errands is not None, np.zeros(len(env.possible_agents))
    positions, goals, held, blocked = [], [], [], []

    def watched(observations: dict[str, Any]) -> Any:
        held.append(inner.held)
        return chosen(observations)

    for _, rewards, _, _, infos in play(env, watched, seed):
        positions.append(inner.positions)
        goals += [inner.goals] if is_fleet else []
        blocked.append(inner.cancelled)
        returns += [rewards[name] for name in env.possible_agents]
        metrics = infos[env.possible_agents[0]]
    scenario, own = inner.scenario, ("action_mask", "arrived", "own_goals")
    cells = frozen(np.array([scenario.starts, *positions]))
    # Under a wrapper that skips frames, an agent may have moved as well as stood.
    still = ~np.diff(cells, axis=0).any(axis=2)
    return Rollout(
        scenario,
        cells,
        returns,
        {key: value for key, value in metrics.items() if key not in own},
        frozen(np.array([scenario.goals, *goals])) if is_fleet else None,
        frozen(np.array(held) & still),
        frozen(np.array(blocked) * still),
        inner.worlds.costs,
    )


def load_rollout(path: PathName) -> Rollout:
    """The episode that `Rollout.save` wrote. It never runs code."""
    return Rollout(*read_rollout(path))


def rollouts_of(scenario: Scenario, equilibrium: Equilibrium, seed: int) -> list[Rollout]:
    """Episodes of `equilibrium`: one if it leaves nothing to chance, else 5 to 20."""
    flows = equilibrium.sparse_flows
    episodes = 1 if (flows.data == 1).all() else int(np.clip(2e6 // (flows.sum() + 1), 5, 20))
    # No route is cut short: every walk along an equilibrium flow arrives.
    env = GridRouteEnv(scenario, equilibrium.costs, max_cycles=2**31, observation="position")
    policy = EquilibriumPolicy(env, seed, equilibrium)
    return [rollout(env, policy) for _ in range(episodes)]
