"""What all subjects of a picture have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.pictures.scenes.scene import Scene

_MOST_PANELS = 6


class Chart(NamedTuple):
    """Named lines, each (2, k) x and y.

    Attributes:
        spreads: for some lines, (k,) half of each point's interval.
        guides: named lines to read the others against, such as bounds. They are dashed.
        marks: named points (x, y) to point out.
        top: if given, the chart reaches from the origin up to this y.
        from_zero: whether y begins at 0, wherever x does.
        by_clock: whether x is hours from a midnight, to be written as times of day.
    """

    title: str
    x_label: str
    y_label: str
    lines: dict[str, Array]
    spreads: Mapping[str, Array] = {}
    guides: Mapping[str, Array] = {}
    marks: Mapping[str, tuple[float, float]] = {}
    top: float | None = None
    from_zero: bool = False
    by_clock: bool = False


class Story(NamedTuple):
    """What a page says round the pictures.

    Attributes:
        rows: the table. The first is its heading.
        notes: what the table needs explained, and its method.
        answer: the result in one sentence, which the page opens with.
        warnings: what a reader must know before believing it.
        figures_first: the table and the charts are the answer, so they stand above the player.
    """

    rows: Sequence[tuple[str, ...]] = ()
    charts: Sequence[Chart] = ()
    notes: Sequence[str] = ()
    answer: str = ""
    warnings: Sequence[str] = ()
    figures_first: bool = False


class Pictured(ABC):
    """Something that can be drawn, and that notebooks show as a picture or a player."""

    @abstractmethod
    def scenes(self) -> list[Scene]:
        """Internal: a scene for each panel."""

    def headline(self) -> tuple[str, str]:
        """Internal: a title, and a sentence on what is shown."""
        scenes = self.scenes()
        *others, last = (scene.title for scene in scenes)
        return f"{', '.join(others)} and {last}" if others else last, crowd_of(scenes[0]) + "."

    def story(self) -> Story:
        """Internal: the figures that go with the scenes."""
        return Story()

    def updates(self) -> Scene:
        """Internal: the scene that plays a design's updates."""
        raise InputError(
            "iterations are those of one design, as design_scenario or `gridroute design` makes it"
        )

    def _repr_png_(self) -> bytes:
        from gridroute_env.pictures.drawing.stills import png_bytes  # pygame loads only to draw.

        return png_bytes(self.scenes())

    def _repr_html_(self) -> str | None:
        from gridroute_env.pictures.player.element import player_html

        scenes = self.scenes()
        return player_html(scenes, width=900) if any(scene.steps for scene in scenes) else None


def comparable(scenes: list[Scene]) -> list[Scene]:
    """Beside a panel with flows as widths, a thin route would be read as a small share."""
    has_widths = any(scene.flows is not None for scene in scenes)
    return [scene.with_flows() for scene in scenes] if has_widths else scenes


def crowd_of(scene: Scene) -> str:
    """Who is in the scene, and where."""
    number = len(scene.goals)
    (height, width) = scene.grid.shape
    noun = ("robot" if scene.is_fleet else "agent") + "s" * (number != 1)
    return f"{number:,} {noun} on {height}×{width} cells"


class Beside(Pictured):
    """Several subjects on one map and one clock. The keys of a mapping are their titles."""

    def __init__(self, subjects: Sequence[Pictured] | Mapping[str, Pictured]) -> None:
        titled = isinstance(subjects, Mapping)
        listed = subjects.values() if isinstance(subjects, Mapping) else subjects
        groups = [subject.scenes() for subject in listed]
        titles = [scene.title for group in groups for scene in group]
        if not 0 < len(titles) <= _MOST_PANELS:
            raise InputError(f"a picture has 1 to {_MOST_PANELS} panels, not {len(titles)}")
        names = [str(key) if titled else str(k + 1) for k, key in enumerate(subjects)]
        self._scenes = []
        for name, group in zip(names, groups, strict=True):
            if not np.array_equal(group[0].grid.free, groups[0][0].grid.free):
                raise InputError(
                    f"episodes side by side need one map, but {names[0]} is on "
                    f"{groups[0][0].grid!r} and {name} on another, {group[0].grid!r}"
                )
            for scene in group:
                if titled and len(group) == 1:
                    scene = replace(scene, title=name)
                elif titled or len(set(titles)) < len(titles):
                    scene = replace(scene, title=f"{name}: {scene.title}")
                self._scenes.append(scene)
        self._scenes = comparable(self._scenes)

    def scenes(self) -> list[Scene]:
        """See `Pictured`."""
        return list(self._scenes)
