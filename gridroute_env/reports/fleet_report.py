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
from gridroute_env.runs.figures import Figures, course_charts, fleet_rows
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
        """In throughput, or in service time that is saved."""
        after, other = (self.trials.usual(name).measures for name in ("after", column))
        return paired(after, other, lower_is_better=self.design.scenario.is_timed)

    def figures(self) -> dict[str, Any]:
        names = list(self.trials.columns)
        data: dict[str, Any] = {name: self._usual(name).as_dict() for name in names}
        data["gains"] = {name: self._gain_over(name).as_dict() for name in names[:-1]}
        for key, (_, conditions, figures) in self.variations.items():
            data[key] = conditions | {name: figures[name].as_dict() for name in names}
        if self.design.rules is not None:
            data |= {"rules": len(self.design.rules), "share_of_gain": self._share_kept}
        return data | {"half_fleet": data.get("half_fleet")}

    def rows(self) -> list[tuple[str, ...]]:
        headings = self.trials.headings
        *rivals, _ = columns = list(headings)
        rows = fleet_rows({heading: self._usual(name) for name, heading in headings.items()})
        gains = (self._gain_over(name).gain for name in rivals)
        cells = (gain.text("+.1%") if gain else "" for gain in gains)
        under_measure = next(k for k, row in enumerate(rows) if k > 1 and row[0][0] != " ")
        rows.insert(under_measure, (f"gain of {headings['after']} over it", *cells, ""))
        is_timed = self.design.scenario.is_timed
        for label, _, figures in self.variations.values():
            cells = (figures[name].measure_text for name in columns)
            steps = figures["after"].steps
            length = f", in {steps} steps" * self._is_cut(figures["after"])
            measure = "mean service time" if is_timed else "throughput"
            rows.append((f"{measure} with {label}{length}", *cells))
        return rows

    def _is_cut(self, varied: Figures) -> bool:
        """Whether a variation has shorter runs than the main figures, to save time."""
        return varied.steps != self._usual("after").steps and not self.design.scenario.follows_log

    def answer(self) -> str:
        setup = self.trials.setup
        designed, baseline = map(self.trials.prices_text, ("after", "before"))
        claim = gain_text(self._gain_over("before").gain, self._usual("after"), baseline)
        delay = f" with {setup.delay:.0%} delay" if setup.delay else ""
        answer = f"{designed.capitalize()} {claim}, under {setup.planner.text}{delay}."
        if self._share_kept is not None:
            answer += f" That is {self._share_kept:.0%} of the gain of designed prices."
        return answer

    @cached_property
    def _share_kept(self) -> float | None:
        """Of the gain of designed prices, by one-way rules, if the prices have a clear gain."""
        if not self.trials.has_rules:
            return None
        unruled = "flat" if "flat" in self.trials.columns else "before"
        baseline = self.trials.usual(unruled).measures
        of_rules, of_prices = (
            paired(self.trials.usual(name).measures, baseline, self.design.scenario.is_timed).gain
            for name in ("after", "fixed")
        )
        if not (of_rules and of_prices) or of_prices.mean <= (of_prices.spread or 0):
            return None
        return of_rules.mean / of_prices.mean

    def warnings(self) -> list[str]:
        trials = self.trials
        notes = []
        is_fair = self.design.history and trials.asked.planner.is_at_hand
        rivals = [name for name in trials.columns if name != "after"]
        if trials.has_rules:  # They are not expected to match prices.
            rivals.remove("fixed")
        for name in rivals if is_fair else ():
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
            if trials.has_rules and _is_clearly_worse(figures["after"], figures["before"]):
                notes.append(f"Warning: with {label}, the rules do worse than none.")
        return notes + trials.notes

    def legend(self) -> list[str]:
        if self.trials.has_rules:
            return [
                "With the rules and with no rules, all prices are the same. "
                'The column "prices" has designed prices and no rules.'
            ]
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
        if self.design.scenario.follows_log:
            method = (
                f"Each figure is from {usual.runs} runs of the whole log. The design was fitted on "
                "orders drawn from that log, with other seeds. Gains are paired by seed, ± their "
                "95% interval."
            )
        for label, _, figures in self.variations.values():
            runs, steps = figures["after"].runs, figures["after"].steps
            if runs != usual.runs or self._is_cut(figures["after"]):
                length = f" of {steps:,} steps" * self._is_cut(figures["after"])
                method += f" The row with {label} has {runs} run{'s' * (runs > 1)}{length}."
        return [method]

    def charts(self) -> list[Chart]:
        trials = self.trials
        names = dict.fromkeys([*trials.shown, *trials.columns])  # In the colours of the panels.
        charts = course_charts({trials.headings[name]: self._usual(name) for name in names})
        if len(history := self.design.history) > 1:
            lines = {"each candidate": history, "highest so far": np.maximum.accumulate(history)}
            measure = "goals a step"
            if self.design.scenario.is_timed:
                times = np.negative(history)
                lines = {"each candidate": times, "lowest so far": np.minimum.accumulate(times)}
                measure = "mean service time in steps"
            labels = "The search", "candidate", f"{measure}, as first judged"
            charts.append(Chart(*labels, by_index(lines)))
        return charts

    def scenes(self) -> list[Scene]:
        return self.trials.scenes()


def gain_text(gain: Estimate | None, figures: Figures, baseline: str) -> str:
    """What some prices do against the `baseline`. It claims no more than the interval allows."""
    if gain is None:
        if figures.timed:
            return f"meet no order in these runs, and nor do {baseline}"
        return f"reach {figures.throughput.mean:.3g} goals a step where {baseline} reach none"
    assert gain.interval
    low, high = gain.interval
    if low <= 0 <= high:
        spread = f"{gain.mean:+.1%} (95% interval {low:+.1%} to {high:+.1%})".replace("-", "−")
        return f"give no clear gain over {baseline}: {spread}"
    way = "more throughput" if gain.mean > 0 else "less throughput"
    if figures.timed:
        way = "shorter service times" if gain.mean > 0 else "longer service times"
    least, most = sorted((abs(low), abs(high)))
    return (
        f"give {abs(gain.mean):.1%} {way} than {baseline} (95% interval {least:.1%} to {most:.1%})"
    )


def _is_clearly_worse(one: Figures, baseline: Figures) -> bool:
    """Whether runs fall short of those of `baseline`, which had the same seeds."""
    values = (
        each.timed.means if each.timed else np.array(each.throughputs) for each in (one, baseline)
    )
    gain = paired(next(values), next(values), lower_is_better=bool(one.timed)).gain
    return bool(gain and gain.interval and gain.interval[1] < 0)
