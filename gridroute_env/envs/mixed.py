"""Learning agents among scripted ones, as a PettingZoo and as a Gymnasium environment."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from pettingzoo.utils import BaseParallelWrapper

from designer import InputError
from designer.toolkit import Array, count
from gridroute_env.control.setup import Maker, Playable, Prices
from gridroute_env.envs.base import BaseEnv
from gridroute_env.envs.parallel import GridRouteEnv, Infos, Step
from gridroute_env.envs.policies import (
    EquilibriumPolicy,
    PlannerPolicy,
    Policy,
    core,
    parallel,
    policy_for,
    policy_seed,
)
from gridroute_env.scenarios.scenario import Scenario


class MixedEnv(BaseEnv, BaseParallelWrapper):
    """Shows only `learners`. The other agents of `env` follow `policy`.

    By default they follow the equilibrium or, in a fleet, the planner of its design or scenario.
    `policy` may be whatever `rollout` takes.
    Once every learner has arrived, the others finish within the same step. So the episode ends
    there, and each learner's return is still minus its cost.

    >>> import gridroute_env as gr
    >>> env = gr.MixedEnv(gr.parallel_env("paper-5x5"), learners=["agent_2"])
    >>> list(env.reset(seed=0)[0])
    ['agent_2']
    """

    def __init__(
        self, env: Any, learners: Sequence[str], policy: Policy | str | None = None
    ) -> None:
        super().__init__(parallel(env))
        if isinstance(learners, str) or not learners:
            raise InputError(f"learners must be a list of agents, not {learners!r}")
        chosen = {core(env).known(name) for name in learners}
        self.possible_agents = [name for name in env.possible_agents if name in chosen]
        self.agents: list[str] = []
        self.blocks = core(env).blocks
        self._policy = policy_for(env, policy)
        if isinstance(self._policy, PlannerPolicy):
            self._policy.leave_alone([name in chosen for name in core(env).names])
        self._others: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        if name == "env":  # Not there yet while unpickling.
            raise AttributeError(name)
        return super().__getattr__(name)

    @property
    def observation_spaces(self) -> dict[str, Any]:  # type: ignore[override]
        """The learners' spaces, for clients that still read the dictionary."""
        return {agent: self.observation_space(agent) for agent in self.possible_agents}

    @property
    def action_spaces(self) -> dict[str, Any]:  # type: ignore[override]
        """The learners' spaces, for clients that still read the dictionary."""
        return {agent: self.action_space(agent) for agent in self.possible_agents}

    def adopt(self, rng: np.random.Generator) -> None:
        """Internal: the equilibrium policy's draws follow from `rng` too."""
        super().adopt(rng)
        if isinstance(self._policy, EquilibriumPolicy):
            self._policy.seed(int(copy.deepcopy(rng).integers(2**63)))

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], Infos]:
        """Start an episode. The seed also goes to the equilibrium policy."""
        observations, infos = self.env.reset(seed=seed, options=options)
        if seed is not None and isinstance(self._policy, EquilibriumPolicy):
            self._policy.seed(policy_seed(seed))
        self.agents = list(self.possible_agents)
        self._watch(observations)
        return self._own(observations), self._own(infos)

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Move the learners by `actions`, and the others by their policy."""
        if not self.agents:
            return self.env.step(dict(actions))
        total = dict.fromkeys(self.possible_agents, 0.0)
        while True:
            moves = {**self._policy(self._others)} if self._others else {}
            moves.update({name: actions.get(name, 0) for name in total})
            observations, rewards, _, truncated, infos = self.env.step(moves)
            self._watch(observations)
            total = {name: total[name] + rewards[name] for name in total}
            home = all(infos[name]["arrived"] for name in total)
            if not (home and self.env.agents):
                break
        self.agents = list(total) if self.env.agents else []
        endings = dict.fromkeys(total, home), {name: truncated[name] and not home for name in total}
        return self._own(observations), total, *endings, self._own(infos)

    def close(self) -> None:
        """Close `env`, and a planner that was made from a class."""
        if isinstance(self._policy, PlannerPolicy):
            self._policy.close()
        super().close()

    def _watch(self, observations: dict[str, Any]) -> None:
        self._others = {k: v for k, v in observations.items() if k not in self.possible_agents}

    def _own(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: values[name] for name in self.possible_agents}


class SingleAgentEnv(BaseEnv, gymnasium.Env):
    """One `agent` learns, and the others follow `policy`, as in `MixedEnv`.

    The other arguments are those of `GridRouteEnv`, which is at hand as `parallel`.

    >>> env = SingleAgentEnv("paper-3x3", agent="agent_1")
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(2)  # down
    >>> reward
    -0.1
    """

    metadata = {key: GridRouteEnv.metadata[key] for key in ("render_modes", "render_fps")}

    def __init__(
        self,
        scenario: Playable | Maker = "paper-3x3",
        costs: Prices = None,
        render_mode: str | None = None,
        max_cycles: int | None = None,
        *,
        agent: str = "agent_0",
        policy: Policy | str | None = None,
        **options: Any,
    ) -> None:
        self.parallel = GridRouteEnv(scenario, costs, render_mode, max_cycles, **options)
        self._mixed = MixedEnv(self.parallel, [agent], policy)
        self._agent = agent
        self.render_mode = render_mode
        self.blocks = self.parallel.blocks
        self.observation_space = self.parallel.observation_space(agent)
        self.action_space = self.parallel.action_space(agent)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode."""
        super().reset(seed=None if seed is None else count(seed, "seed"))
        observations, infos = self._mixed.reset(seed, options)
        return observations[self._agent], infos[self._agent]

    def adopt(self, rng: np.random.Generator) -> None:
        """Internal: draw from `rng` from now on."""
        super().adopt(rng)
        self._mixed.adopt(rng)

    def step(self, action: Any) -> Any:
        """Move the agent, and the others with it."""
        if not self._mixed.agents:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset() first")
        return tuple(part[self._agent] for part in self._mixed.step({self._agent: action}))

    @property
    def scenario(self) -> Scenario:
        """The scenario, with this episode's starts and goals."""
        return self.parallel.scenario

    def render(self) -> Any:
        """See `GridRouteEnv.render`."""
        return self.parallel.render()

    def close(self) -> None:
        """Close the window, if there is one, and a planner that was made from a class."""
        self._mixed.close()
