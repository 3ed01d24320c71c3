"""One agent's link costs, taken apart into b and C x."""

from gridroute_env.pictures.drawing.stills import breakdown_stage
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.surfaces.library import Event, pygame
from gridroute_env.windows.board import VIEW_KEYS, Board, Key
from gridroute_env.windows.keys import key_of
from gridroute_env.windows.screen import Screen


class CostsScreen(Board):
    """For a scene that has a C."""

    def __init__(self, scene: Scene, agent: int, back: Screen | None) -> None:
        super().__init__(breakdown_stage(scene, agent))
        self.scene = scene
        self.agent = agent
        self.back = back

    def keys(self) -> list[Key]:
        """See `Board`."""
        return [("Tab", "next agent", None), *VIEW_KEYS, ("Esc", "back", None)]

    def handle(self, event: Event) -> Screen | None:
        """See `Screen`."""
        self.handle_view(event)
        key = key_of(event)
        if key == pygame.K_TAB:
            return CostsScreen(self.scene, (self.agent + 1) % len(self.scene.goals), self.back)
        return self.back if key in (pygame.K_ESCAPE, pygame.K_c) else self

    def draw(self, size: tuple[int, int]) -> pygame.Surface:
        """See `Screen`."""
        return self.compose(size, None).surface
