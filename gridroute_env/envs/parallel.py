"""The PettingZoo environment."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from designer import InputError
from designer.toolkit import Array, choice
from gridroute_env.control.setup import Maker, Playable, Prices
from gridroute_env.envs.base import BaseEnv
from gridroute_env.envs.blocks import make_blocks
from gridroute_env.envs.renderer import FRAMES_A_SECOND, Renderer
from gridroute_env.scenarios.agents import AGENT
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.actions import as_actions
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.rules import Totals

RENDER_MODES = ("human", "rgb_array", "ansi")
Infos = dict[str, dict[str, Any]]
Step = tuple[dict[str, Array], dict[str, float], dict[str, bool], dict[str, bool], Infos]
_ONLY = np.zeros(1, np.int64)


class GridRouteEnv(BaseEnv, ParallelEnv):
    """Agents cross a grid, each paying for the links that it uses.

    Actions: 0 wait, 1 up, 2 down, 3 left, 4 right; for robots that turn, 0 wait, 1 forward,
    2 clockwise, 3 counter-clockwise. An illegal or missing action waits.

    Observations: a Box, chosen by the option `observation`; see docs/environment.md.

    Rewards: minus the change in the agent's cost J_i, and minus `wait_cost` for a step without
    a move. An agent that has not arrived when time runs out pays for its way home, and more.

    Endings: an arrived agent stays in `agents`, because later moves by others change its cost.
    All terminate when the last one arrives, and all truncate after `max_cycles` steps.

    In a fleet, an agent that arrives gets a new goal, and episodes only truncate, unless they
    replay a log to its end. It pays for
    links and waits, and is paid for progress and for goals; see docs/fleets.md.

    >>> env = GridRouteEnv("fleet", fleet=4, observation="window", window_radius=2)
    >>> observations, infos = env.reset(seed=0)
    >>> observations["agent_0"].shape
    (5, 5, 7)

    Args:
        scenario: a built-in name, a path, a `Scenario`, or a `Design` or the path of one. Or a
            function from a NumPy generator to one of these, which is called at each reset.
        costs: the costs to pay, as for `simulate`; by default the design's or the scenario's.
        render_mode: "human", "rgb_array", "ansi" or `None`.
        max_cycles: by default, ample for the map and the prices; see docs/environment.md.
        options: see `EnvOptions`; and `agents`, `fleet`, `turning`, `dispatch` and `league`, as
            for `load_scenario`.

    Attributes:
        names, episode_number: Internal: all agents, and the resets so far.
    """

    metadata: dict[str, Any] = {
        "name": "gridroute_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": FRAMES_A_SECOND,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        scenario: Playable | Maker = "paper-3x3",
        costs: Prices = None,
        render_mode: str | None = None,
        max_cycles: int | None = None,
        **options: Any,
    ) -> None:
        choice(render_mode, "render_mode", (None, *RENDER_MODES))
        self.render_mode = render_mode
        self.metadata = dict(self.metadata)
        self.blocks = make_blocks(scenario, costs, 1, max_cycles, options)
        self._observer = self.blocks[0].observer
        self._renderer = Renderer(self.blocks)
        self._scenario: Scenario | None = self.worlds.scenario
        agents = self.worlds.scenario.num_agents
        self.names = tuple(f"agent_{k}" for k in range(agents))
        self._nobody = dict.fromkeys(self.names, False)  # To copy it is faster than to make it.
        self.possible_agents = list(self.names)
        self.agents: list[str] = []
        self._observation_spaces: dict[str, spaces.Box] = {}
        self._action_spaces: dict[str, spaces.Discrete] = {}
        each = 9 if self.worlds.scenario.turning else 5
        self.state_space = spaces.Box(0.0, 1.0, (each * agents + 1,), np.float32)
        nobody = self.worlds.work.own_metrics(np.zeros((), AGENT))
        self._before_arrivals = {key: value.item() for key, value in nobody.items()}
        self.episode_number = 0
        self._running = False

    @property
    def options(self) -> EnvOptions:
        """The options, with the defaults filled in."""
        return self.worlds.options

    def observation_space(self, agent: str) -> spaces.Box:
        """The same Box for every agent."""
        if agent not in self._observation_spaces:
            box = self.blocks[0].space
            self._observation_spaces[self.known(agent)] = spaces.Box(box.low, box.high)
        return self._observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Discrete:
        """Discrete(5), or Discrete(4) for robots that turn."""
        if agent not in self._action_spaces:
            self._action_spaces[self.known(agent)] = spaces.Discrete(self.worlds.motion.num_actions)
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
        return self.worlds.cells("node")[0]

    @property
    def goals(self) -> Array:
        """(p, 2) the row and column of each agent's present goal."""
        return self.worlds.cells("goal")[0]

    @property
    def headings(self) -> Array | None:
        """(p,) 0 east, 1 south, 2 west, 3 north; `None` for agents that do not turn."""
        headings = self.worlds.headings()
        return None if headings is None else headings[0]

    @property
    def held(self) -> Array:
        """Internal: (p,) who is held in place in the coming step."""
        return self.worlds.agents["held"][0] > 0

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], Infos]:
        """Start an episode. The options "costs" and "scenario" set these; others are ignored.

        A scenario stays until another is set or, if a function makes them, for this episode.
        """
        self.blocks[0].reset(_ONLY, [seed], options if isinstance(options, Mapping) else {})
        self._scenario = None
        self.agents = list(self.names)
        self._running = True
        self.episode_number += 1
        return self._observe(Totals._make(self.worlds.totals.item(0)))

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Move all agents at once."""
        worlds, names = self.worlds, self.names
        if not self._running:
            if not self.episode_number:
                raise InputError("call reset() before step()")
            return {}, {}, {}, {}, {}
        rewards = self.blocks[0].step(self._gathered(actions))
        totals = Totals._make(worlds.totals.item(0))
        terminated = totals.arrivals == worlds.work.last_arrival
        truncated = totals.steps >= worlds.max_cycles and not terminated
        if truncated:
            worlds.time_out(_ONLY, rewards)
            totals = Totals._make(worlds.totals.item(0))
        if terminated or truncated:
            self.agents = []
            self._running = False
        observations, infos = self._observe(totals)
        paid = dict(zip(names, rewards.tolist()[0]))  # noqa: B905
        terminations = dict.fromkeys(names, True) if terminated else self._nobody.copy()
        truncations = dict.fromkeys(names, True) if truncated else self._nobody.copy()
        return observations, paid, terminations, truncations, infos

    def _gathered(self, actions: Mapping[str, Any]) -> Array:
        try:
            listed = list(map(actions.get, self.names))
        except AttributeError:
            raise InputError(f"actions must map agents to moves, not {actions!r:.60}") from None
        try:
            return np.array([bytearray(listed)], np.int64)  # type: ignore[arg-type]
        except (TypeError, ValueError):  # Something other than a small integer: take more care.
            moves = np.zeros((1, len(listed)), np.int64)
        for k, (name, action) in enumerate(zip(self.names, listed, strict=True)):
            if action is not None and not self.worlds.agents["arrived"][0, k]:
                try:
                    moves[0, k] = as_actions(action, ())
                except InputError:
                    last = self.worlds.motion.num_actions - 1
                    raise InputError(
                        f"{name}: an action is 0 to {last}, not {action!r:.60}"
                    ) from None
        return moves

    def _observe(self, totals: Totals) -> tuple[dict[str, Array], Infos]:
        worlds, names = self.worlds, self.names
        masks = worlds.masks()
        metrics = {"action_mask": None, **self._before_arrivals, **worlds.work.metrics(totals)}
        if worlds.incidents.are_possible:
            metrics |= {key: int(one[0]) for key, one in worlds.incidents.outcomes().items()}
        infos = {}
        for name, mask in zip(names, masks[0]):  # noqa: B905  (To check lengths takes time.)
            infos[name] = info = metrics.copy()
            info["action_mask"] = mask
        if totals.arrivals or worlds.work.desks:
            for key, values in worlds.work.own_metrics(worlds.agents).items():
                for info, value in zip(infos.values(), values.tolist()[0]):  # noqa: B905
                    info[key] = value
        if worlds.options.collisions == "shield":
            for info, action in zip(infos.values(), worlds.agents["action"][0].tolist()):  # noqa: B905
                info["action"] = action
        if self.render_mode:
            self._renderer.watch()
            if self.render_mode == "human":
                self.render()
        return dict(zip(names, self._observer.observe(masks)[0])), infos  # noqa: B905

    def state(self) -> Array:
        """Each agent's cell, goal, arrival and any heading (one-hot), then the time; in [0, 1]."""
        agents = self.worlds.agents[0]
        places = self._observer.places
        own = [places[agents["node"]], places[agents["goal"]], agents["arrived"]]
        if self.headings is not None:
            own.append(np.eye(4)[self.headings])
        elapsed = min(self.worlds.totals["steps"][0] / self.max_cycles, 1)
        return np.append(np.column_stack(own), elapsed).astype(np.float32)

    def render(self) -> Array | str | None:
        """An (h, w, 3) picture for "rgb_array", text for "ansi"; "human" draws in a window."""
        return self._renderer.render(self.render_mode, fps=self.metadata["render_fps"])

    def close(self) -> None:
        """Close the window, if there is one."""
        self._renderer.close()


def parallel_env(
    scenario: Playable | Maker = "paper-3x3",
    costs: Prices = None,
    render_mode: str | None = None,
    max_cycles: int | None = None,
    **options: Any,
) -> GridRouteEnv:
    """The parallel environment; see `GridRouteEnv`.

    >>> env = parallel_env("paper-3x3")
    >>> observations, infos = env.reset(seed=0)
    >>> observations, rewards, *_ = env.step({"agent_0": 1, "agent_1": 2})
    >>> rewards
    {'agent_0': -0.1, 'agent_1': -0.1}
    """
    return GridRouteEnv(scenario, costs, render_mode, max_cycles, **options)
