"""Real windows. Any number can be open in one process."""

import os
import sys
from contextlib import suppress

import pygame

from designer import InputError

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
            for window in _open:
                window.offer(event)
        events, self._events = self._events, []
        return events

    def offer(self, event: pygame.Event) -> None:
        """Keep `event` if it is for this window, or for all."""
        owner = getattr(event, "window", None)
        if owner is None or owner is self._window:
            self._events.append(event)
            self.closed |= event.type in (pygame.QUIT, pygame.WINDOWCLOSE)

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
