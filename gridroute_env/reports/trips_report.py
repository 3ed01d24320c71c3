"""The report of a design for single trips."""

from functools import cached_property
from typing import Any

import numpy as np

import designer
from designer.toolkit import NOT_UNIQUE
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.pictures.pictured import Chart, comparable
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pricing.aims import objective_of
from gridroute_env.reports.equilibria import SHARES, Side, metrics_of, scene_of, split_agents
from gridroute_env.reports.report import Report, by_index
from gridroute_env.reports.robustness import LATE, NOISES
from gridroute_env.reports.updates import updates_scene
from gridroute_env.runs.tables import plain
from gridroute_env.scenarios.settings import objective_weights

_ROWS = {
    "psi": "objective ψ",
    "collisions": "collisions",
    "collisions_delayed": f"  with {LATE:.0%} of moves late",
    "collisions_other_trips": "  on other random trips",
    "on_route": "agents on their routes",
    **{key: f"  share with {noise:.0%} noise" for key, noise in NOISES.items()},
    "opposing_traffic": "opposing traffic",
    "total_length": "total length",
    "makespan": "makespan",
    "total_cost": "total cost",
    "paid_cost": "paid, with the design",
    "links_changed": "prices changed by over 5%",
    "toll": "toll",
    "interaction_norm": "norm of C",
    "margin": "margin",
    "nash_gap": "Nash gap",
}
# For each aim, the metric that measures it and what a sentence calls that.
_MEASURES = {
    "routes": ("on_route", "the number of agents on their desired routes"),
    "collisions": ("collisions", "collisions"),
    "lanes": ("opposing_traffic", "opposing traffic"),
    "total-cost": ("total_cost", "the total cost"),
}


class TripsReport(Report):
    """Both equilibria. Where the design changes no costs, the two sides are the same.

    `own_values` are those of a user's own ψ before and after, which cannot be worked out again.
    """

    kind = "trips"

    def __init__(
        self,
        design: StoredDesign,
        before: Side,
        after: Side,
        own_values: tuple[float, float] | None,
    ) -> None:
        super().__init__(design)
        self.before = before
        self.after = after
        self._own_values = own_values
        self._objective = self.settings.get("objective", "")

    @cached_property
    def metrics(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The figures before and after."""
        design = self.design
        before = metrics_of(design, self.before)
        same = self.after.equilibrium is self.before.equilibrium
        after = dict(before) if same else metrics_of(design, self.after)
        if self._values:
            before["psi"], after["psi"] = self._values
        return before, after

    @cached_property
    def _values(self) -> tuple[float, ...] | None:
        """ψ before and after, if it is known."""
        if not (self.design.settings and self._objective):
            return self._own_values
        psi = objective_of(self.design.scenario, self.design.settings)
        return tuple(
            psi.evaluate(side.equilibrium.sparse_flows) for side in (self.before, self.after)
        )

    @cached_property
    def _optimum(self) -> tuple[float, float] | None:
        """For a design of total cost: the social optimum, and the share of the gap closed."""
        scenario = self.design.scenario
        convex = scenario.costs.link_loads is not None
        if not ("total-cost" in self._objective and convex):
            return None
        before, after = (side["total_cost"] for side in self.metrics)
        least = min(
            designer.social_optimum(scenario.game, scenario.costs).total_cost, before, after
        )
        room = before - least
        rounding = 1e-9 * abs(least)
        closed = (before - after) / room if room > rounding else float(after - least <= rounding)
        return least, closed

    def figures(self) -> dict[str, Any]:
        before, after = self.metrics
        length = before["total_length"]
        data: dict[str, Any] = {"before": before, "after": after}
        data["extra_length"] = after["total_length"] / length - 1 if length else 0.0
        data |= {key: after[key] for key in SHARES}
        if self._optimum:
            data["social_optimum"], data["gap_closed"] = self._optimum
        return data

    def rows(self) -> list[tuple[str, ...]]:
        before, after = self.metrics
        both = self.design.changes_costs
        columns = {"before": before, "after": after} if both else {"equilibrium": after}
        rows = [("", *columns)]
        for key, label in _ROWS.items():
            if key in after and (both or key not in ("paid_cost", *SHARES)):
                rows.append((label, *(_cell(side, key) for side in columns.values())))
        if self._optimum:
            least, closed = self._optimum
            rows.append(("social optimum", plain(least), plain(least)))
            rows.append(("gap to it closed", "", f"{closed:.1%}"))
        return rows

    def answer(self) -> str:
        """What became of each aim."""
        before, after = self.metrics
        measures = [("psi", "ψ") if "psi" in after else _MEASURES["collisions"]]
        if self._objective:
            measures = [_MEASURES[aim] for aim in objective_weights(self._objective)]
        changes = [
            f"{words} from {plain(before[key])} to {plain(after[key])}"
            for key, words in measures
            if key in after
        ]
        subject = "the design" if self.design.converged else "the design, which misses its target,"
        is_sampled = any(f"{key}_range" in after for key, _ in measures)
        is_sampled &= any(
            split_agents(side.equilibrium).any() for side in (self.before, self.after)
        )
        return (
            f"Against the starting costs, {subject} takes {' and '.join(changes)}, "
            f"{'on average over draws from' if is_sampled else 'at'} the Nash equilibrium."
        )

    def warnings(self) -> list[str]:
        lines = self._fragile_gain()
        steered = np.array(list(map(bool, self.design.scenario.routes)))
        if split_agents(self.after.equilibrium)[steered].any():
            lines.append(
                "Some agents with a desired route are split between routes. The count on their "
                "routes is a mean over draws. Those routes tie, so any noise at all scatters them."
            )
        if not self.design.costs.monotone and NOT_UNIQUE not in self.design.message:
            lines.append(f"With this power and so many agents, {NOT_UNIQUE}.")
        return lines

    def _fragile_gain(self) -> list[str]:
        """A line if a cut in collisions is less than half as deep off the timetable."""
        before, after = self.metrics

        def cut(key: str) -> float:
            known = before.get(key) and key in after
            return 1 - after[key] / before[key] if known else np.nan

        cases = {"collisions_delayed": "late moves", "collisions_other_trips": "other trips"}
        lost = [words for key, words in cases.items() if cut(key) < cut("collisions") / 2]
        if not (lost and cut("collisions") > 0.1):
            return []
        return [
            f"Most of the gain in collisions does not survive {' or '.join(lost)}; for prices that "
            "do, design for a fleet with --fleet N."
        ]

    def method(self) -> list[str]:
        notes = ["All agents leave together, never wait, and leave the grid on arrival."]
        if (episodes := max(len(self.before.played), len(self.after.played))) > 1:
            notes.append(
                f"Where routes are left to chance, a figure is the mean of up to {episodes} "
                "episodes, with their range."
            )
        if any(self.design.scenario.routes):
            notes.append(
                "With noise, each agent misjudges each link's marginal cost by about that share, "
                "and takes the route that seems cheapest."
            )
        own = "with any" if self.design.costs.is_linear else "without the polynomial"
        norm = f"The norm of C is the Frobenius norm, {own} congestion of the scenario's own."
        return [*notes, norm]

    def charts(self) -> list[Chart]:
        if not (history := self.design.history):
            return []
        lowest = np.minimum.accumulate(history)
        lines: dict[str, Any] = {"each iterate": history}
        if (lowest < history).any():
            lines["lowest so far"] = lowest
        return [Chart("Convergence", "update", "ψ at the exact equilibrium", by_index(lines))]

    def scenes(self) -> list[Scene]:
        sides = {"Before": self.before, "After": self.after}
        if not self.design.changes_costs:
            sides = {"Equilibrium": self.after}
        start = self.before.equilibrium
        return comparable([scene_of(self.design, *titled, start) for titled in sides.items()])

    def updates(self) -> Scene:
        value = self._values[1] if self._values else np.nan
        return updates_scene(self.design, self.after.equilibrium, value)


def _cell(metrics: dict[str, Any], key: str) -> str:
    if key in SHARES:
        return f"{metrics[key]:.1%}"
    if key in NOISES:
        return f"{metrics[key]:.0%}"
    low, high = metrics.get(f"{key}_range", (0, 0))
    return plain(metrics.get(key)) + (f" ({plain(low)} to {plain(high)})" if low != high else "")
