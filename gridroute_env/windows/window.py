"""Real windows. Any number can be open in one process."""

import os
import sys
from abc import ABC, abstractmethod
from contextlib import suppress

import pygame

from designer.errors import InputError

FPS = 60
_open: list["Window"] = []


def _driver() -> str | None:
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
    if sys.platform == "linux" and not any(map(os.environ.get, hints)):
        return None  # SDL would find out too, but it complains on the way.
    with suppress(pygame.error):
        pygame.display.init()
        return pygame.display.get_driver()
    return None


def has_display() -> bool:
    """Whether a window would be seen."""
    return _driver() not in (None, "dummy", "offscreen")


class Window:
    """`closed` turns true when the user asks to close it."""

    def __init__(self, title: str, size: tuple[int, int], resizable: bool = True) -> None:
        # SDL_VIDEODRIVER=dummy is how tests ask for a window that nobody sees.
        if _driver() in (None, "offscreen"):
            raise InputError("there is no display to open a window on")
        title = "gridroute: " + " ".join(title.replace("\0", " ").split())
        self._window = pygame.Window(title, size, resizable=resizable)
        if resizable:
            self._window.minimum_size = (560, 400)
        self._clock, self._events, self.closed = pygame.time.Clock(), list[pygame.Event](), False
        _open.append(self)

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, as the user has left it."""
        return self._window.get_surface().get_size()

    def events(self) -> list[pygame.Event]:
        """This window's events. Those of other windows are kept for them."""
        for event in pygame.event.get():
            owner = getattr(event, "window", None)
            for window in _open:
                if owner is None or owner is window._window:
                    window._events.append(event)
                    window.closed |= event.type in (pygame.QUIT, pygame.WINDOWCLOSE)
        events, self._events = self._events, []
        return events

    def show(self, picture: pygame.Surface | None, fps: float) -> float:
        """Put up `picture`, wait for the next frame, and return the seconds since the last."""
        if picture is not None:
            self._window.get_surface().blit(picture, (0, 0))
            self._window.flip()
        return self._clock.tick(fps) / 1000

    def close(self) -> None:
        """Take the window down."""
        _open.remove(self)
        self._window.destroy()
        if pygame.display.get_init():
            pygame.event.pump()


class Screen(ABC):
    """What a window shows. `handle` and `advance` return the screen to go on with."""

    busy = False  # Whether the picture changes without an event.

    @abstractmethod
    def handle(self, event: pygame.Event) -> "Screen | None":
        """React to an event. `None` closes the window."""

    @abstractmethod
    def draw(self, size: tuple[int, int]) -> pygame.Surface:
        """The picture."""

    def advance(self, seconds: float) -> "Screen":
        """Let time pass."""
        return self

    def leave(self) -> "Screen | None":
        """The user wants to close the window. Return a screen to keep it open."""
        return None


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
            before, stale = current, stale or current.busy
            current = current.advance(min(seconds, 0.1))
            stale = stale or current is not before
            seconds = window.show(current.draw(window.size) if stale else None, FPS)
            events = window.events()
            stale = bool(events)
            for event in events:
                current = current and current.handle(event)
            if window.closed:
                current, window.closed = current and current.leave(), False
    finally:
        window.close()
