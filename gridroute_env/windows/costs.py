"""One agent's link costs, taken apart into b and C x."""

from gridroute_env.pictures.drawing.stills import breakdown_stage
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.surfaces.library import Event, pygame
from gridroute_env.windows.board import Board, Key
from gridroute_env.windows.keys import key_of
from gridroute_env.windows.screen import Screen


class CostsScreen(Board):
    """For a scene that has a C. `back` is the screen that Esc returns to."""

    def __init__(self, scene: Scene, agent: int, back: Screen) -> None:
        super().__init__(breakdown_stage(scene, agent))
        self.scene = scene
        self.agent = agent
        self.back = back

    @property
    def busy(self) -> bool:  # type: ignore[override]
        """See `Screen`."""
        return self.settling

    def keys(self) -> list[Key]:
        """See `Board`."""
        listed = ("Tab", "next agent"), ("Wheel", "zoom"), ("Right drag", "pan"), ("Esc", "back")
        return [(key, words, None) for key, words in listed]

    def handle(self, event: Event) -> Screen | None:
        """See `Screen`."""
        self.handle_view(event)
        key = key_of(event)
        if key == pygame.K_TAB:
            return CostsScreen(self.scene, (self.agent + 1) % len(self.scene.goals), self.back)
        return self.back if key in (pygame.K_ESCAPE, pygame.K_c) else self

    def leave(self) -> Screen | None:
        """See `Screen`."""
        return self.back.leave()

    def draw(self, size: tuple[int, int]) -> pygame.Surface:
        """See `Screen`."""
        return self.compose(size, None).surface
