"""The loop that shows one interactive screen after another in a window."""

from abc import ABC, abstractmethod

from designer import InputError
from gridroute_env.pictures.surfaces.library import Event, pygame
from gridroute_env.pictures.surfaces.window import Window, has_display

FPS = 60


class Screen(ABC):
    """What a window shows. `handle` and `advance` return the screen to go on with."""

    back: "Screen | None" = None  # The screen that Esc returns to.

    @property
    @abstractmethod
    def busy(self) -> bool:
        """Whether the picture changes without an event."""

    @abstractmethod
    def handle(self, event: Event) -> "Screen | None":
        """React to an event. `None` closes the window."""

    @abstractmethod
    def draw(self, size: tuple[int, int]) -> pygame.Surface:
        """The picture."""

    def advance(self, seconds: float) -> "Screen":
        """Let time pass."""
        return self

    def leave(self) -> "Screen | None":
        """The user wants to close the window. Return a screen to keep it open."""
        return self.back.leave() if self.back else None


def require_display(advice: str) -> None:
    """Refuse to go on without a display, and say what to do."""
    if not has_display():
        raise InputError(f"there is no display to open a window on; {advice}")


def run(screen: Screen, title: str) -> None:
    """Show `screen` until the user closes the window. While nothing changes, nothing is drawn."""
    width, height = pygame.display.get_desktop_sizes()[0]
    window = Window(title, (min(int(0.9 * width), 1400), min(int(0.85 * height), 860)))
    current: Screen | None = screen
    seconds, stale = 0.0, True
    try:
        while current is not None:
            before = current
            stale = stale or current.busy
            current = current.advance(min(seconds, 0.1))
            stale = stale or current is not before
            seconds = window.show(current.draw(window.size) if stale else None, FPS)
            events = window.events()
            stale = bool(events)
            for event in events:
                current = current and current.handle(event)
            if window.closed:
                current = current and current.leave()
                window.closed = False
    finally:
        window.close()
