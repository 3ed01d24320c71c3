"""A person steers one agent, while the others keep to the equilibrium."""

from dataclasses import replace

import numpy as np

from gridroute_env.envs.parallel import GridRouteEnv
from gridroute_env.envs.policies import EquilibriumPolicy
from gridroute_env.pictures.drawing.stage import Stage
from gridroute_env.pictures.surfaces.canvas import Colour
from gridroute_env.pictures.surfaces.library import Event, pygame
from gridroute_env.runs.rollouts import rollout
from gridroute_env.study.design import Design
from gridroute_env.windows.board import VIEW_KEYS, Board, Key
from gridroute_env.windows.keys import key_of
from gridroute_env.windows.screen import Screen

_ACTIONS = {
    pygame.K_SPACE: 0,
    pygame.K_UP: 1,
    pygame.K_DOWN: 2,
    pygame.K_LEFT: 3,
    pygame.K_RIGHT: 4,
}
_SPEED = 7  # steps a second


class Drive(Board):
    """Each key is one `step` of the real environment."""

    def __init__(
        self, design: Design, agent: int, back: Screen | None, colours: tuple[Colour, ...] = ()
    ) -> None:
        self.design = design
        self.agent = agent
        self.back = back
        scenario = design.scenario
        floor = scenario.undisturbed
        self._env = GridRouteEnv(floor, design.costs, max_cycles=2**31, observation="position")
        self._policy = EquilibriumPolicy(self._env, design.seed, design.after)
        self._par = rollout(self._env, self._policy)
        self._scene = scenario.scene(
            f"You steer agent {agent}", scenario.starts[None], design.costs, True, colours=colours
        )
        super().__init__(Stage([self._scene], (800, 600)))
        self._restart()

    def _restart(self) -> None:
        self._policy.seed(self.design.seed)  # The others then take the routes of `_par`.
        self._env.reset()
        self._positions = [self._env.positions]
        self.cost = 0.0
        self.time = 0.0
        self._update()

    def _move(self, action: int) -> None:
        env = self._env
        name = f"agent_{self.agent}"
        while env.agents:
            _, rewards, _, _, infos = env.step({**self._policy(), name: action})
            self.cost -= rewards[name]
            self._positions.append(env.positions)
            if not infos[name]["arrived"]:  # Else the others finish: their moves may cost us.
                break
        self._update()

    def _update(self) -> None:
        par = -self._par.returns[self.agent]
        desired = [route if k == self.agent else None for k, route in enumerate(self._par.routes)]
        scene = replace(self._scene, positions=np.array(self._positions), desired=tuple(desired))
        self.stage.scenes, self.stage.selected = [scene], self.agent
        self.status = (
            f"You have paid {self.cost:.5g}. The equilibrium route, dotted, costs {par:.5g}."
        )
        if not self._env.agents:
            extra = self.cost - par
            verdict = (
                "the same"
                if abs(extra) <= 1e-9 * abs(par)
                else f"{abs(extra):.3g} {'more' if extra > 0 else 'less'}"
            )
            self.status = f"Arrived for {self.cost:.5g}, against the route's {par:.5g}: {verdict}."

    @property
    def busy(self) -> bool:
        """See `Screen`."""
        return self.time < len(self._positions) - 1 or super().busy

    def keys(self) -> list[Key]:
        """See `Board`."""
        return [
            ("← ↑ → ↓", "move", None),
            ("Space", "wait", None),
            ("R", "restart", None),
            ("Tab", "next agent", None),
            *VIEW_KEYS,
            ("Esc", "back", None),
        ]

    def advance(self, seconds: float) -> Screen:
        """See `Screen`."""
        self.time = min(self.time + _SPEED * seconds, len(self._positions) - 1)
        return self

    def handle(self, event: Event) -> Screen | None:
        """See `Screen`."""
        self.handle_view(event)
        key = key_of(event)
        if key == pygame.K_ESCAPE:
            return self.back
        if key == pygame.K_TAB:
            following = (self.agent + 1) % self.design.scenario.num_agents
            return Drive(self.design, following, self.back, self._scene.colours)
        if key == pygame.K_r:
            self._restart()
        elif key in _ACTIONS:
            self._move(_ACTIONS[key])
        return self

    def draw(self, size: tuple[int, int]) -> pygame.Surface:
        """See `Screen`."""
        return self.compose(size, self.time).surface
