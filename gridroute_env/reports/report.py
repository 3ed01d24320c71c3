"""What every report of a design has. report.json, the table and the page are views of it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from designer import InputError
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.pictures.pictured import Chart, Story
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.runs.tables import heading_of


class Report(ABC):
    """The figures of one kind of design, before and after."""

    kind: str

    def __init__(self, design: StoredDesign) -> None:
        self.design = design
        self.settings = {**design.settings.given(), "seed": design.seed} if design.settings else {}
        if "policy" in self.settings:
            self.settings["policy"] = str(self.settings["policy"])  # Its name alone.

    def as_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON. docs/files.md lists the keys."""
        design = self.design
        return {
            **heading_of(self.kind, design.scenario, self.settings),
            **self.figures(),
            "notes": self.warnings(),
            "converged": design.converged,
            "message": design.message,
            "history": list(design.history),
        }

    def story(self) -> Story:
        """All that a page says."""
        notes = [*self.legend(), *self.method()]
        if settings := "; ".join(f"{key} = {value}" for key, value in self.settings.items()):
            notes.append(f"Settings: {settings}.")
        answer = self.answer() if self.design.changes_costs else ""
        return Story(self.rows(), self.charts(), notes, answer, self.warnings())

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """The keys of report.json that are this kind's own."""

    @abstractmethod
    def rows(self) -> list[tuple[str, ...]]:
        """The cells of the table, with its heading."""

    @abstractmethod
    def answer(self) -> str:
        """The result in one sentence."""

    @abstractmethod
    def warnings(self) -> list[str]:
        """What a reader must know before believing it."""

    def legend(self) -> list[str]:
        """What the columns of the table stand for."""
        return []

    @abstractmethod
    def method(self) -> list[str]:
        """How the figures were measured."""

    @abstractmethod
    def charts(self) -> list[Chart]:
        """The charts of the page."""

    @abstractmethod
    def scenes(self) -> list[Scene]:
        """Before and after, or one panel for costs that were given."""

    def updates(self) -> Scene:
        """The scene that plays the design's updates."""
        raise InputError(
            "iterations are for designs of single trips; a fleet's search has candidates, which "
            "the chart of its report shows"
        )


def by_index(lines: dict[str, Any]) -> dict[str, Any]:
    """Series as the lines of a `Chart`."""
    return {name: np.array([np.arange(len(values)), values]) for name, values in lines.items()}
