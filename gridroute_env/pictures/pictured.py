"""What all subjects of a picture have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from designer import InputError
from gridroute_env.pictures.scene import Scene

_MOST_PANELS = 6


class Pictured(ABC):
    """Something that can be drawn, and that notebooks show as a picture or a player."""

    @abstractmethod
    def scenes(self) -> list[Scene]:
        """Internal: a scene for each panel."""

    def _repr_png_(self) -> bytes:
        from gridroute_env.pictures.stills import png_bytes  # pygame loads only to draw.

        return png_bytes(self.scenes())

    def _repr_html_(self) -> str | None:
        from gridroute_env.pictures.player import player_html

        scenes = self.scenes()
        return player_html(scenes, width=900) if any(scene.steps for scene in scenes) else None


class Beside(Pictured):
    """Several subjects on one map and one clock. The keys of a mapping are their titles."""

    def __init__(self, subjects: Sequence[Pictured] | Mapping[str, Pictured]) -> None:
        titled = isinstance(subjects, Mapping)
        self.subjects = list(subjects.values() if isinstance(subjects, Mapping) else subjects)
        groups = [subject.scenes() for subject in self.subjects]
        titles = [scene.title for group in groups for scene in group]
        if not 0 < len(titles) <= _MOST_PANELS:
            raise InputError(f"a picture has 1 to {_MOST_PANELS} panels, not {len(titles)}")
        self.names = [str(key) if titled else str(k + 1) for k, key in enumerate(subjects)]
        self._scenes = []
        for name, group in zip(self.names, groups, strict=True):
            if not np.array_equal(group[0].grid.free, groups[0][0].grid.free):
                raise InputError(
                    f"episodes side by side need one map, but {self.names[0]} is on "
                    f"{groups[0][0].grid!r} and {name} on another, {group[0].grid!r}"
                )
            for scene in group:
                if titled and len(group) == 1:
                    scene = replace(scene, title=name)
                elif titled or len(set(titles)) < len(titles):
                    scene = replace(scene, title=f"{name}: {scene.title}")
                self._scenes.append(scene)

    def scenes(self) -> list[Scene]:
        """See `Pictured`."""
        return list(self._scenes)
