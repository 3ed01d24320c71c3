"""The answer to "how many robots do I need?", as figures, a table, a chart and sentences."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from designer.toolkit import printable
from gridroute_env.pictures.pictured import Pictured, Story
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.runs.tables import heading_of, table_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.study.ceilings import Ceilings
from gridroute_env.study.design import Design
from gridroute_env.study.points import Point
from gridroute_env.study.size_aims import Aim, ServiceLevel, Throughput
from gridroute_env.study.size_findings import Findings
from gridroute_env.study.size_service import ServiceFindings
from gridroute_env.study.size_throughput import ThroughputFindings


@dataclass(frozen=True, eq=False, repr=False)
class Sizing(Pictured):
    """What `size` returns. `str(sizing)` is its table and its answer.

    Attributes:
        target: the goals a step that were asked for or, with `within`, the share of the orders.
        robots: the fewest that reach it under designed prices, or `None` if no fleet does.
        design: the prices for that fleet, or else for the fleet that came nearest.
        points, ceilings: Internal: the sizes that were tried, in order, and what the floor allows.
        reused: Internal: how many of the sizes an earlier call had measured.
        aim: Internal: what the fleet was sized for; by default `target` goals a step.
    """

    target: float
    robots: int | None
    design: Design
    points: tuple[Point, ...]
    ceilings: Ceilings
    reused: int = 0
    aim: Aim | None = None

    @property
    def scenario(self) -> Scenario:
        """The fleet of `design`."""
        return self.design.scenario

    @cached_property
    def _findings(self) -> Findings:
        aim = self.aim or Throughput(self.target, self.ceilings)
        kind = ServiceFindings if isinstance(aim, ServiceLevel) else ThroughputFindings
        return kind(aim, self.robots, self.design, self.points, self.reused)

    @cached_property
    def report(self) -> dict[str, Any]:
        """What report.json holds. docs/floors.md and docs/orders.md list the keys."""
        findings = self._findings
        sizes = [
            {
                "robots": point.robots,
                "flat": point.flat.figures(),
                "designed": point.designed.figures(),
                "travel_ceiling": self.ceilings.travel(point.robots),
            }
            for point in self.points
        ]
        ceilings = asdict(self.ceilings) | {"busiest": list(self.ceilings.busiest)}
        settings = findings.settings
        used = {"policy": str(settings.policy), "delay": settings.delay, "seed": self.design.seed}
        return {
            **heading_of("sizing", self.scenario, used),
            "target": self.target,
            "robots": self.robots,
            "robots_flat": findings.robots_flat,
            "live": bool(self.design.live),
            "limit": findings.limit,
            **findings.figures(),
            "ceilings": ceilings | {"travel_per_robot": self.ceilings.travel(1)},
            "sizes": sizes,
            "message": findings.answer,
            "notes": [*findings.warnings, *findings.notes],
        }

    def rows(self) -> list[tuple[str, ...]]:
        """Internal: the cells of the table, with its heading."""
        return self._findings.rows()

    def scenes(self) -> list[Scene]:
        """Internal: the chosen fleet, under both kinds of prices."""
        findings = self._findings
        titles = "Flat", findings.prices.capitalize()
        figures = findings.chosen.flat, findings.chosen.designed
        return [
            replace(made.scenes()[0], title=title, summary=findings.summary(one) + made.trouble)
            for title, made, one in zip(titles, findings.runs, figures, strict=True)
        ]

    def headline(self) -> tuple[str, str]:
        """Internal: see `Pictured`."""
        return self.scenario.name, self._findings.cause

    def story(self) -> Story:
        """Internal: see `Pictured`."""
        findings = self._findings
        words = findings.notes, findings.answer, findings.warnings
        return Story(findings.rows(), findings.charts(), *words, figures_first=True)

    def __str__(self) -> str:
        findings = self._findings
        sentences = [f"{self.scenario.name}: {findings.answer}", findings.cause]
        sentences += [*findings.warnings, *findings.notes]
        return "\n".join([table_of(self.rows()), "", *map(printable, sentences)])

    def __repr__(self) -> str:
        return f"Sizing({self.scenario.name!r}, target {self.target:g}, robots {self.robots})"
