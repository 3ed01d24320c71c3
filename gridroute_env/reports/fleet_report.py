"""The report of a fleet's design."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.pictures.pictured import Chart
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.reports.report import Report, by_index
from gridroute_env.reports.robustness import LATE
from gridroute_env.reports.trials import Trials
from gridroute_env.runs.figures import Figures, course_chart, fleet_rows
from gridroute_env.runs.statistics import Estimate, Paired, paired
from gridroute_env.runs.tables import CRISSCROSS


class Variation(NamedTuple):
    """The same prices under other conditions: what a table calls those, and the figures."""

    label: str
    conditions: dict[str, Any]
    figures: dict[str, Figures]


class FleetReport(Report):
    """Throughput under the designed prices and under their rivals. Runs are made on demand."""

    kind = "fleet"

    def __init__(self, design: StoredDesign) -> None:
        super().__init__(design)
        self.trials = Trials(design)

    @cached_property
    def variations(self) -> dict[str, Variation]:
        """With delays and, if there can be one, with half the fleet."""
        trials = self.trials
        delayed = {name: trials.varied(name, delay=LATE).figures for name in trials.columns}
        variations = {"delayed": Variation(f"{LATE:.0%} delay", {"delay": LATE}, delayed)}
        if half := trials.half_fleet:
            halved = {name: trials.varied(name, halved=True).figures for name in trials.columns}
            size = {"agents": half.num_agents}
            variations["half_fleet"] = Variation("half the fleet", size, halved)
        return variations

    def _usual(self, column: str) -> Figures:
        return self.trials.usual(column).figures

    def _gain_over(self, column: str) -> Paired:
        return paired(self.trials.usual("after").throughputs, self.trials.usual(column).throughputs)

    def figures(self) -> dict[str, Any]:
        names = list(self.trials.columns)
        data: dict[str, Any] = {name: self._usual(name).as_dict() for name in names}
        data["gains"] = {name: self._gain_over(name).as_dict() for name in names[:-1]}
        for key, (_, conditions, figures) in self.variations.items():
            data[key] = conditions | {name: figures[name].as_dict() for name in names}
        return data | {"half_fleet": data.get("half_fleet")}

    def rows(self) -> list[tuple[str, ...]]:
        headings = self.trials.headings
        *rivals, _ = columns = list(headings)
        rows = fleet_rows({heading: self._usual(name) for name, heading in headings.items()})
        gains = (self._gain_over(name).gain for name in rivals)
        cells = (gain.text("+.1%") if gain else "" for gain in gains)
        rows.insert(4, (f"gain of {headings['after']} over it", *cells, ""))  # Under throughput.
        for label, _, figures in self.variations.values():
            cells = (str(figures[name].throughput) for name in columns)
            steps = figures["after"].steps
            length = f", in {steps} steps" * (steps != self._usual("after").steps)
            rows.append((f"throughput with {label}{length}", *cells))
        return rows

    def answer(self) -> str:
        setup = self.trials.setup
        designed, baseline = map(self.trials.prices_text, ("after", "before"))
        claim = gain_text(self._gain_over("before").gain, self._usual("after").throughput, baseline)
        delay = f" with {setup.delay:.0%} delay" if setup.delay else ""
        return f"{designed.capitalize()} {claim}, under {setup.planner.text}{delay}."

    def warnings(self) -> list[str]:
        trials = self.trials
        notes = []
        is_fair = self.design.history and trials.asked.planner.is_at_hand
        for name in list(trials.columns)[:-1] if is_fair else ():
            gain = self._gain_over(name).gain
            if gain and gain.interval and gain.interval[1] < 0:
                notes.append(
                    f"Warning: {trials.prices_text(name)} did better than the design in these "
                    "runs. Use those, or design with more effort."
                )
        for label, _, figures in self.variations.values():
            notes += [
                f"Warning: with {label} and {trials.prices_text(name)}, the fleet {one.trouble}."
                for name, one in figures.items()
                if one.trouble and not self._usual(name).trouble
            ]
        return notes + trials.notes

    def legend(self) -> list[str]:
        notes = [f"Flat prices are the same on every link. {CRISSCROSS}"]
        if (live := self.design.live) is not None:
            weights = ", ".join(f"{name} = {value:g}" for name, value in vars(live).items())
            notes.append(
                f"Live prices follow the traffic, with {weights}. design.npz holds them whole, "
                "and the other files only their fixed part, b."
            )
        return notes

    def method(self) -> list[str]:
        usual = self._usual("after")
        method = (
            f"Each figure is the mean of {usual.runs} runs of {usual.steps:,} steps, ± its 95% "
            "interval, on seeds that the design never saw. Gains are paired by seed."
        )
        for label, _, figures in self.variations.values():
            runs, steps = figures["after"].runs, figures["after"].steps
            if (runs, steps) != (usual.runs, usual.steps):
                length = f" of {steps:,} steps" * (steps != usual.steps)
                method += f" The row with {label} has {runs} run{'s' * (runs > 1)}{length}."
        return [method]

    def charts(self) -> list[Chart]:
        trials = self.trials
        names = dict.fromkeys([*trials.shown, *trials.columns])  # In the colours of the panels.
        charts = [course_chart({trials.headings[name]: self._usual(name) for name in names})]
        if len(history := self.design.history) > 1:
            lines = {"each candidate": history, "highest so far": np.maximum.accumulate(history)}
            labels = "The search", "candidate", "goals a step, as first judged"
            charts.append(Chart(*labels, by_index(lines)))
        return charts

    def scenes(self) -> list[Scene]:
        return self.trials.scenes()


def gain_text(gain: Estimate | None, reached: Estimate, baseline: str) -> str:
    """What some prices do against the `baseline`. It claims no more than the interval allows."""
    if gain is None:
        return f"reach {reached.mean:.3g} goals a step where {baseline} reach none"
    assert gain.interval
    low, high = gain.interval
    if low <= 0 <= high:
        spread = f"{gain.mean:+.1%} (95% interval {low:+.1%} to {high:+.1%})".replace("-", "−")
        return f"give no clear gain over {baseline}: {spread}"
    way = "more" if gain.mean > 0 else "less"
    least, most = sorted((abs(low), abs(high)))
    return (
        f"give {abs(gain.mean):.1%} {way} throughput than {baseline} "
        f"(95% interval {least:.1%} to {most:.1%})"
    )
