"""The PettingZoo environment."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from designer import Costs, InputError
from designer.toolkit import Array, choice
from gridroute_env.envs.forms import Form, Playable, as_actions, make_worlds
from gridroute_env.envs.observer import Observer
from gridroute_env.envs.renderer import Renderer
from gridroute_env.pictures.scene import TRAIL
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.rules import (
    ARRIVALS,
    ARRIVED,
    CANCELLED,
    COLLISIONS,
    GOAL,
    HELD,
    NODE,
    REACHED,
    STEPS,
)

RENDER_MODES = ("human", "rgb_array", "ansi")
Infos = dict[str, dict[str, Any]]
Step = tuple[dict[str, Array], dict[str, float], dict[str, bool], dict[str, bool], Infos]
_ONLY = np.zeros(1, np.int64)


class GridRouteEnv(Form, ParallelEnv):
    """Agents cross a grid, each paying for the links that it uses.

    Actions: 0 wait, 1 up, 2 down, 3 left, 4 right. An illegal or missing action waits.

    Observations: a Box, chosen by the option `observation`; see docs/environment.md.

    Rewards: minus the change in the agent's cost J_i, and minus `wait_cost` for a step without
    a move. An agent that has not arrived when time runs out pays for its way home, and more.

    Endings: an arrived agent stays in `agents`, because later moves by others change its cost.
    All terminate when the last one arrives, and all truncate after `max_cycles` steps.

    In a fleet, an agent that arrives gets a new goal, and episodes only truncate. It pays for
    links and waits, and is paid for progress and for goals; see docs/fleets.md.

    Args:
        scenario: a built-in name, a path, a `Scenario`, or a `Design` or the path of one.
        costs: the costs to pay; by default the design's or the scenario's.
        render_mode: "human", "rgb_array", "ansi" or `None`.
        max_cycles: by default, ample for the map and the prices; see docs/environment.md.
        options: see `EnvOptions`.

    Attributes:
        worlds, names, episode_number: Internal: the state, all agents, and the resets so far.
    """

    metadata: dict[str, Any] = {
        "name": "gridroute_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": 6,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        scenario: Playable = "paper-3x3",
        costs: Costs | None = None,
        render_mode: str | None = None,
        max_cycles: int | None = None,
        **options: Any,
    ) -> None:
        choice(render_mode, "render_mode", (None, *RENDER_MODES))
        self.render_mode, self.metadata = render_mode, dict(self.metadata)
        self.worlds = make_worlds(scenario, costs, 1, max_cycles, options)
        self.options = self.worlds.options
        self._observer = Observer(self.worlds)
        self._scenario = self.worlds.scenario
        agents = self._scenario.num_agents
        self.names = tuple(f"agent_{k}" for k in range(agents))
        self.possible_agents, self.agents = list(self.names), list[str]()
        self._observation_spaces: dict[str, spaces.Box] = {}
        self._action_spaces: dict[str, spaces.Discrete] = {}
        self.state_space = spaces.Box(0.0, 1.0, (5 * agents + 1,), np.float32)
        self.episode_number, self._running = 0, False
        self._trail: list[Array] = []
        self._renderer: Renderer | None = None

    def observation_space(self, agent: str) -> spaces.Box:
        """The same Box for every agent."""
        if agent not in self._observation_spaces:
            box = self._observer.space
            self._observation_spaces[self.known(agent)] = spaces.Box(box.low, box.high)
        return self._observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Discrete:
        """Discrete(5)."""
        if agent not in self._action_spaces:
            self._action_spaces[self.known(agent)] = spaces.Discrete(5)
        return self._action_spaces[agent]

    @property
    def observation_spaces(self) -> dict[str, spaces.Box]:  # type: ignore[override]
        """For clients that still read the dictionary."""
        return {agent: self.observation_space(agent) for agent in self.names}

    @property
    def action_spaces(self) -> dict[str, spaces.Discrete]:  # type: ignore[override]
        """For clients that still read the dictionary."""
        return {agent: self.action_space(agent) for agent in self.names}

    def known(self, agent: str) -> str:
        """Internal: `agent`, if there is one of that name."""
        if agent not in self.names:
            raise InputError(f"there is no agent {agent!r}; they are agent_0 to {self.names[-1]}")
        return agent

    @property
    def scenario(self) -> Scenario:
        """The scenario, with this episode's starts and goals."""
        if self._scenario is None:
            self._scenario = self.worlds.episode(0)
        return self._scenario

    @property
    def positions(self) -> Array:
        """(p, 2) the row and column of each agent."""
        return self.worlds.scenario.grid.cells[self.worlds.agents[0, NODE]]

    @property
    def goals(self) -> Array:
        """(p, 2) the row and column of each agent's present goal."""
        return self.worlds.scenario.grid.cells[self.worlds.agents[0, GOAL]]

    @property
    def held(self) -> Array:
        """Internal: (p,) who is held in place in the coming step."""
        return self.worlds.agents[0, HELD] > 0

    @property
    def cancelled(self) -> Array:
        """Internal: (p,) the move of the last step that came to nothing, or 0."""
        return self.worlds.agents[0, CANCELLED].astype(np.int8)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], Infos]:
        """Start an episode. `options={"costs": ...}` sets `costs`; other keys are ignored."""
        worlds = self.worlds
        if isinstance(options, Mapping) and "costs" in options:
            self.costs = options["costs"]
        worlds.seed([seed])
        worlds.take_costs()
        worlds.reset(_ONLY)
        if self.options.random_trips or worlds.scenario.fleet:
            self._scenario = None  # type: ignore[assignment]
        self.agents, self._running, self._trail = list(self.names), True, []
        self.episode_number += 1
        return self._observe()

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Move all agents at once."""
        worlds, names = self.worlds, self.names
        if not self._running:
            if not self.episode_number:
                raise InputError("call reset() before step()")
            return {}, {}, {}, {}, {}
        rewards = worlds.step(self._gathered(actions))
        arrivals, *_, steps = worlds.tally[0].tolist()
        terminated = arrivals == len(names) and worlds.errands is None
        truncated = steps >= worlds.max_cycles and not terminated
        if truncated:
            worlds.time_out(_ONLY, rewards)
        if terminated or truncated:
            self.agents, self._running = [], False
        observations, infos = self._observe()
        paid = dict(zip(names, rewards[0].tolist(), strict=False))
        endings = dict.fromkeys(names, terminated), dict.fromkeys(names, truncated)
        return observations, paid, *endings, infos

    def _gathered(self, actions: Mapping[str, Any]) -> Array:
        try:
            listed = list(map(actions.get, self.names))
        except AttributeError:
            raise InputError(f"actions must map agents to moves, not {actions!r:.60}") from None
        try:
            return np.frombuffer(bytes(listed), np.uint8).astype(np.int64)[None]  # type: ignore[arg-type]
        except (TypeError, ValueError):  # Something other than a small integer: take more care.
            moves = np.zeros((1, len(listed)), np.int64)
        for k, (name, action) in enumerate(zip(self.names, listed, strict=True)):
            if action is not None and not self.worlds.agents[0, ARRIVED, k]:
                try:
                    moves[0, k] = as_actions(action, ())
                except InputError:
                    raise InputError(f"{name}: an action is 0 to 4, not {action!r:.60}") from None
        return moves

    def _observe(self) -> tuple[dict[str, Array], Infos]:
        worlds, names = self.worlds, self.names
        masks = worlds.masks()
        arrivals, collisions, blocked, length, makespan, cost, steps = worlds.tally[0].tolist()
        metrics = {
            "action_mask": None,
            "arrived": False,
            "arrivals": int(arrivals),
            "collisions": int(collisions),
            "blocked": int(blocked),
            "length": int(length),
            "makespan": int(makespan),
            "cost": cost,
        }
        if worlds.errands is not None:
            metrics.update(goals_reached=int(arrivals), throughput=arrivals / max(steps, 1))
        infos = {}
        for name, mask, arrived in zip(names, masks[0], worlds.agents[0, ARRIVED].tolist()):  # noqa: B905
            infos[name] = info = metrics.copy()
            info["action_mask"] = mask
            if arrived:
                info["arrived"] = True
        if worlds.errands is not None:
            for info, reached in zip(infos.values(), worlds.agents[0, REACHED].tolist()):  # noqa: B905
                info["own_goals"] = reached
        if self.render_mode:
            self._trail.append(worlds.agents[0, : GOAL + 1].copy())
            if worlds.errands is not None:
                del self._trail[: -TRAIL - 1]
            if self.render_mode == "human":
                self.render()
        return dict(zip(names, self._observer.observe(masks)[0], strict=False)), infos

    def state(self) -> Array:
        """Each agent's cell, goal and whether it has arrived, then the time; all in [0, 1]."""
        agents, places = self.worlds.agents[0], self._observer.places
        own = np.column_stack([places[agents[NODE]], places[agents[GOAL]], agents[ARRIVED]])
        elapsed = min(self.worlds.tally[0, -1] / self.max_cycles, 1)
        return np.append(own, elapsed).astype(np.float32)

    def render(self) -> Array | str | None:
        """An (h, w, 3) picture for "rgb_array", text for "ansi"; "human" draws in a window."""
        if self.render_mode is None:
            warnings.warn(
                "render() draws nothing: pass render_mode when making the env", stacklevel=2
            )
            return None
        if self._renderer is None:
            self._renderer = Renderer(self.render_mode, self.metadata["render_fps"])
        trail = np.array(self._trail or self.worlds.agents[:, : GOAL + 1])
        counts = self.worlds.tally[0, [STEPS, ARRIVALS, COLLISIONS]].astype(int).tolist()
        return self._renderer.render(self.scenario, self.worlds.costs, trail, tuple(counts))

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._renderer is not None:
            self._renderer.close()
            self._renderer = None


def parallel_env(
    scenario: Playable = "paper-3x3",
    costs: Costs | None = None,
    render_mode: str | None = None,
    max_cycles: int | None = None,
    **options: Any,
) -> GridRouteEnv:
    """The parallel environment; see `GridRouteEnv`."""
    return GridRouteEnv(scenario, costs, render_mode, max_cycles, **options)
