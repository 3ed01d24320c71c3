"""Episodes played in the real environment, from which reports and pictures are made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from designer import Equilibrium
from designer.toolkit import Array, Flows, stack, suggests_keywords
from gridroute_env.envs.parallel import GridRouteEnv
from gridroute_env.envs.policies import (
    EquilibriumPolicy,
    PlannerPolicy,
    Policy,
    core,
    parallel,
    playing,
)
from gridroute_env.files.archives.rollout_file import StoredRollout
from gridroute_env.files.text.reading import PathName
from gridroute_env.pictures.pictured import Pictured, Story
from gridroute_env.pictures.scenes.changing import Hotspots
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.planners.state import Planner
from gridroute_env.runs.price_log import PriceLog
from gridroute_env.runs.recording import (
    doubled,
    first_steps,
    new_recording,
    record_step,
    rollout_fields,
)
from gridroute_env.runs.tables import plain
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.cost_to_go import action_costs


@dataclass(frozen=True, eq=False, repr=False)
class Rollout(StoredRollout, Pictured):
    """One episode. `export` and `show` play it, and so does a notebook.

    Attributes:
        scenario: with the starts and goals that were played.
        positions: (steps + 1, p, 2) each agent's cell at each step.
        returns: (p,) each agent's sum of rewards.
        metrics: the episode's arrivals, collisions, blocked, length, makespan and cost.
            A fleet's have goals_reached and throughput too.
        goals: for a fleet, (steps + 1, p, 2) each robot's goal at each step.
        held: (steps, p) who was delayed in each step.
        blocked: (steps, p) the direction of a move that came to nothing (1 up, 2 down, 3 left,
            4 right), or 0.
        costs: those that were paid.
        headings: for robots that turn, (steps + 1, p): 0 east, 1 south, 2 west, 3 north.
        arrived: for a fleet, (steps, p) who reached a goal in each step.
        working: for a fleet with dwell, (steps, p) who stayed at a station.
        diverted: for a fleet, (steps, p) who made a move other than a cheapest one.
        hotspots: under moving demand, (periods, count, 2) the centres in each period.
        policy: the name of the planner, if one played.
        idle: where tasks are released or incidents occur, (steps, p) who had none to work on.
        backlog: (k, 4) for each of those tasks, the step of its release, the step at which a
            robot opened it or else steps + 1, and the row and column of its first place.
        incidents: (k, 5) the step from which a cell was shut, the step from which it no longer was,
            its row and column, and the robot that had broken down on it or else -1.
        live_prices: Internal: the prices at some steps, if they changed.
        announced: Internal: under live prices, the routes that robots announced.
    """

    def scenes(self) -> list[Scene]:
        """Internal: the episode."""
        scenario = self.scenario
        names: tuple[str, ...] = "held", "blocked", "headings", "arrived", "working", "diverted"
        names += "live_prices", "announced", "idle", "backlog", "incidents"
        steps = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        if scenario.fleet and (moving := scenario.fleet.hotspots) and self.hotspots is not None:
            steps["hotspots"] = Hotspots(self.hotspots, moving.width, moving.every)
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
        rows = [(key.replace("_", " "), plain(float(value))) for key, value in numbers]
        planner = [("planner", self.policy)] if self.policy else []
        return Story([("", "episode"), *rows, *planner])

    def __repr__(self) -> str:
        shown = ("goals_reached",) if self.scenario.fleet else ("arrivals", "collisions")
        parts = [repr(self.scenario), f"{len(self.positions) - 1:,} steps"]
        parts += [
            f"{key.replace('_', ' ')} {plain(self.metrics[key])}"
            for key in shown
            if key in self.metrics
        ]
        return f"Rollout({', '.join(parts)})"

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


@suggests_keywords
def rollout(
    env: Any, policy: Policy | Planner | str | None = None, seed: int | None = None
) -> Rollout:
    """Play one episode of a parallel environment.

    >>> import gridroute_env as gr
    >>> gr.rollout(gr.parallel_env("paper-3x3"), seed=0).routes
    ('RR', 'LL')

    Args:
        policy: a function from observations to a dictionary of actions, a planner (see `State`),
            or a planner's name. By default it is the equilibrium or, for a fleet, the planner of
            its design or scenario, as in `simulate`.
    """
    with playing(env, policy, seed) as chosen:
        return _played(env, chosen, seed)


def _played(env: Any, policy: Policy, seed: int | None) -> Rollout:
    inner = core(env)
    worlds = inner.worlds
    observations = parallel(env).reset(seed=seed)[0]
    recording = new_recording(worlds, 64)
    log = PriceLog(worlds)
    returns = np.zeros(len(env.possible_agents))
    costs = np.zeros((len(inner.names), 5), np.float32)
    steps = 0
    while env.agents:
        actions = dict(policy(observations))
        log.note_posting(steps)
        agents = worlds.agents[0]
        guidance = worlds.guidance
        if worlds.work.tasks is not None:  # Only a fleet's pictures show who was diverted.
            action_costs(guidance.table, agents, guidance.rows_of(agents), costs)
        observations, rewards, _, _, infos = env.step(actions)
        if steps == len(recording.events):
            recording = doubled(recording)
        record_step(recording, steps, agents, costs)
        returns += [rewards[name] for name in env.possible_agents]
        steps += 1
        log.note(steps)
    fields = (
        rollout_fields(first_steps(recording, steps), worlds.work, worlds.work.released(0))
        | log.fields()
    )
    fields |= worlds.incidents.history.rollout_fields(steps, len(returns), fields.get("idle"))
    metrics = dict(infos[env.possible_agents[0]])
    for own in ("action_mask", "action", *worlds.work.own_metrics(worlds.agents)):
        metrics.pop(own, None)
    if "arrived" in fields and fields["arrived"].sum() != worlds.totals["arrivals"][0]:
        del fields["arrived"]  # A wrapper has skipped frames.
    return Rollout(
        inner.scenario,
        returns=returns,
        metrics=metrics,
        costs=worlds.costs,
        policy=policy.policy if isinstance(policy, PlannerPolicy) else None,
        **fields,
    )


def load_rollout(path: PathName) -> Rollout:
    """The episode that `Rollout.save` wrote. It never runs code.

    >>> import gridroute_env as gr
    >>> gr.rollout(gr.parallel_env("paper-3x3"), seed=0).save("run.npz")
    >>> gr.load_rollout("run.npz").routes
    ('RR', 'LL')
    """
    return Rollout.read(path)


def rollouts_of(scenario: Scenario, equilibrium: Equilibrium, seed: int) -> list[Rollout]:
    """Episodes of `equilibrium`: one if it leaves nothing to chance, else 5 to 20."""
    flows = equilibrium.sparse_flows
    episodes = 1 if (flows.data == 1).all() else int(np.clip(2e6 // (flows.sum() + 1), 5, 20))
    # No route is cut short: every walk along an equilibrium flow arrives.
    floor = scenario.undisturbed
    env = GridRouteEnv(floor, equilibrium.costs, max_cycles=2**31, observation="position")
    policy = EquilibriumPolicy(env, seed, equilibrium)
    return [rollout(env, policy) for _ in range(episodes)]
