"""Real windows. Any number can be open in one process."""

import os
import sys
from contextlib import suppress
from typing import Any

from designer import InputError
from gridroute_env.pictures.surfaces.lettering import legible
from gridroute_env.pictures.surfaces.library import Event, pygame

_open: list["Window"] = []
_lost: list[Any] = []  # SDL has freed these, and collecting one would free it again.
_NO_HANDLERS = "SDL_NO_SIGNAL_HANDLERS"  # Without it, SDL turns SIGTERM into an event.


def _driver() -> str | None:
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
    if sys.platform == "linux" and not any(map(os.environ.get, hints)):
        return None  # SDL would find out too, but it complains on the way.
    ours = _NO_HANDLERS not in os.environ
    os.environ.setdefault(_NO_HANDLERS, "1")
    try:
        pygame.display.init()
        return pygame.display.get_driver()
    except pygame.error:
        return None
    finally:
        if ours:
            del os.environ[_NO_HANDLERS]


def has_display() -> bool:
    """Whether a window would be seen."""
    return _driver() not in (None, "dummy", "offscreen")


class _OnlyWindow:
    """The part of pygame-ce's `Window` that we use, on plain pygame's single display."""

    def __init__(self, title: str, size: tuple[int, int], resizable: bool) -> None:
        self.size = size
        pygame.display.set_caption(title)
        pygame.display.set_mode(size, pygame.RESIZABLE * resizable)

    def get_surface(self) -> pygame.Surface:
        return pygame.display.get_surface() or pygame.display.set_mode(self.size)

    def flip(self) -> None:
        pygame.display.flip()

    def destroy(self) -> None:
        if not _open:
            pygame.display.quit()


def _before_quit() -> None:
    for window in _open:
        window.take_down()


class Window:
    """`closed` turns true when the user asks to close it.

    If another library shuts pygame down, the window opens again when it is next used.
    """

    def __init__(self, title: str, size: tuple[int, int], resizable: bool = True) -> None:
        self._title = "gridroute: " + " ".join(legible(title).split())
        self._size = size
        self._resizable = resizable
        self._window: Any = None
        self._events = list[Event]()
        self.closed = False
        self._surface()
        _open.append(self)

    def _surface(self) -> pygame.Surface:
        if self._window is not None:
            with suppress(pygame.error):
                if pygame.display.get_init():
                    return self._window.get_surface()
            _lost.append(self._window)
        # SDL_VIDEODRIVER=dummy is how tests ask for a window that nobody sees.
        if _driver() in (None, "offscreen"):
            raise InputError("there is no display to open a window on")
        kind: Any = pygame.Window if getattr(pygame, "IS_CE", False) else _OnlyWindow
        self._window = kind(self._title, self._size, resizable=self._resizable)
        if self._resizable:
            self._window.minimum_size = (560, 400)
        self._clock = pygame.time.Clock()
        pygame.register_quit(_before_quit)
        return self._window.get_surface()

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, as the user has left it."""
        return self._surface().get_size()

    def events(self) -> list[Event]:
        """This window's events. Those of other windows are kept for them."""
        self._surface()
        for event in pygame.event.get():
            for window in _open:
                window.offer(event)
        events = self._events
        self._events = []
        return events

    def offer(self, event: Event) -> None:
        """Keep `event` if it is for this window, or for all."""
        owner = getattr(event, "window", None)
        if owner is None or owner is self._window:
            self._events.append(event)
            self.closed |= event.type in (pygame.QUIT, pygame.WINDOWCLOSE)

    def show(self, picture: pygame.Surface | None, fps: float) -> float:
        """Put up `picture`, wait for the next frame, and return the seconds since the last."""
        if picture is not None:
            self._surface().blit(picture, (0, 0))
            self._window.flip()
        return self._clock.tick(fps) / 1000

    def take_down(self) -> None:
        """Give the window back to SDL, if that is still running."""
        window = self._window
        self._window = None
        if window is not None and pygame.display.get_init():
            window.destroy()
        elif window is not None:
            _lost.append(window)

    def close(self) -> None:
        """Take the window down for good."""
        _open.remove(self)
        self.take_down()
        if pygame.display.get_init():
            pygame.event.pump()
