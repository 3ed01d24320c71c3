"""A user's choice of panels, of their titles, and of the agents' colours."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from designer import InputError
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.surfaces.canvas import Colour

Titles = str | Iterable[str] | None
Colours = str | Sequence[float] | Iterable[str | Sequence[float]] | None
Panels = str | int | Iterable[str | int] | None


def staged(scenes: list[Scene], titles: Titles, colours: Colours, panels: Panels) -> list[Scene]:
    """`scenes` as the arguments of `export` ask for them."""
    drawn = list(range(len(scenes)))
    if panels is not None:
        drawn = [_place_of(panel, scenes) for panel in _listed(panels, "panels")]
    chosen = [scenes[k] for k in drawn]
    if titles is not None:
        named = _titles_for(drawn, len(scenes), _listed(titles, "titles"))
        chosen = [replace(scene, title=title) for scene, title in zip(chosen, named, strict=True)]
    if colours is not None:
        listed = _listed(colours, "colours")
        is_one = all(isinstance(part, Real) for part in listed)
        palette = tuple(map(_colour_of, [listed] if is_one else listed))
        chosen = [replace(scene, colours=palette) for scene in chosen]
    return chosen


def _listed(given: Any, name: str) -> list[Any]:
    if isinstance(given, Mapping | set | frozenset):
        raise InputError(f"{name} must be a list, in order, not a {type(given).__name__}")
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not listed:
        raise InputError(f"{name} is empty; give at least one, or leave it out")
    return listed


def _place_of(panel: object, scenes: list[Scene]) -> int:
    """A panel is named by its title or its number. "before" is the first, and "after" the last."""
    places = {"before": 0, "after": len(scenes) - 1}
    places |= {str(k): k for k in range(len(scenes))}
    places |= {scene.title.lower(): k for k, scene in enumerate(scenes)}
    if isinstance(panel, str | Integral) and (name := str(panel).lower()) in places:
        return places[name]
    known = ", ".join(f"{k} or {scene.title!r}" for k, scene in enumerate(scenes))
    raise InputError(f"there is no panel {panel!r}; the panels are {known}")


def _titles_for(drawn: list[int], panels: int, titles: list[Any]) -> list[str]:
    """`titles` are those of the `drawn` panels, or those of all."""
    for title in titles:
        if not isinstance(title, str):
            raise InputError(f"a title must be text, not {title!r}")
    if len(titles) == len(drawn):
        return titles
    if len(titles) == panels:
        return [titles[k] for k in drawn]
    raise InputError(f"give one title for each panel: that is {len(drawn)}, not {len(titles)}")


def _colour_of(given: Any) -> Colour:
    """Any colour that Matplotlib knows, or three whole numbers up to 255."""
    from matplotlib.colors import to_rgb  # Matplotlib loads only where it is needed.

    try:
        is_bytes = np.ndim(given) == 1 and all(isinstance(part, Integral) for part in given)
        parts = to_rgb(tuple(np.divide(given, 255)) if is_bytes and max(given) > 1 else given)
    except (TypeError, ValueError):
        raise InputError(
            f'colours: {given!r} is no colour; give each by itself, as in "#1f77b4" or "teal"'
        ) from None
    return tuple(round(255 * part) for part in parts)
