"""Planners against prices, on the same tasks."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from designer import InputError
from designer.toolkit import count, printable, suggests_keywords
from gridroute_env.control.setup import Playable, Setup, fleet_setup
from gridroute_env.planners.descriptions import Description, describe
from gridroute_env.planners.users import chosen_policy
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.throughput import is_flat
from gridroute_env.runs.budget import usual_runs
from gridroute_env.runs.figures import trouble_cells
from gridroute_env.runs.simulation import Simulation, simulation_of
from gridroute_env.runs.simulator import live_work
from gridroute_env.runs.statistics import Paired, paired
from gridroute_env.runs.tables import CRISSCROSS, table_of
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.live import Live, live_of

Pair = tuple[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. It prints as a table, and shows as one in a notebook.

    Attributes:
        simulations: the `Simulation` of each (planner, prices), under the names that were given.
    """

    simulations: Mapping[Pair, Simulation]

    def __getitem__(self, pair: Pair) -> Simulation:
        return self.simulations[pair]

    def difference(self, pair: Pair, baseline: Pair) -> dict[str, Any]:
        """How far one (planner, prices) lies above another, run by run.

        "difference" is in goals a step, and "gain" is a share of the baseline. Their 95% intervals
        are "difference_interval" and "gain_interval", or `None` after a single run.
        """
        return self._paired(pair, baseline).as_dict()

    def _paired(self, pair: Pair, baseline: Pair) -> Paired:
        return paired(self[pair].throughputs, self[baseline].throughputs)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The table as plain data, fit for JSON or a data frame."""
        first_planner, first_prices = next(iter(self.simulations))
        return [
            {
                "planner": planner,
                "policy": str(made.policy),
                "prices": prices,
                "live": bool(made.live),
                **made.figures.throughput.named("throughput"),
                "locked_up": made.figures.locked_up,
                "collapsed": made.figures.collapsed,
                "starved": made.figures.starved,
                "illegal_actions": made.figures.illegal_actions,
                "cancelled_actions": made.figures.cancelled_actions,
                "over_first_prices": self.difference((planner, prices), (planner, first_prices)),
                "over_first_planner": self.difference((planner, prices), (first_planner, prices)),
            }
            for (planner, prices), made in self.simulations.items()
        ]

    def _cells(self) -> list[tuple[str, ...]]:
        pairs = list(self.simulations)
        figures = [made.figures for made in self.simulations.values()]
        columns = {
            "planner": [planner for planner, _ in pairs],
            "prices": [prices for _, prices in pairs],
            "goals a step": [str(one.throughput) for one in figures],
        }
        first_planner, first_prices = pairs[0]
        baselines = {
            f"over prices {first_prices}": [(planner, first_prices) for planner, _ in pairs],
            f"over planner {first_planner}": [(first_planner, prices) for _, prices in pairs],
        }
        for heading, others in baselines.items():
            if others != pairs:
                columns[heading] = list(map(self._difference_text, pairs, others))
        columns |= {name: list(map(cell, figures)) for name, cell in trouble_cells(figures).items()}
        return [tuple(columns), *zip(*columns.values(), strict=True)]

    def _difference_text(self, pair: Pair, baseline: Pair) -> str:
        if pair == baseline:
            return ""
        difference, gain = self._paired(pair, baseline)
        return difference.text("+.3f") + (f" ({gain.mean:+.1%})" if gain else "")

    def _notes(self) -> list[str]:
        first = next(iter(self.simulations.values()))
        runs, steps = first.figures.runs, first.figures.steps
        method = f"One run of {steps:,} steps, with the seed {first.seed}."
        if runs > 1:
            method = (
                f"Means of {runs} runs of {steps:,} steps, with the seeds {first.seed} to "
                f"{first.seed + runs - 1}, ± their 95% intervals. Differences are paired by seed."
            )
        policies = {row["planner"]: row["policy"] for row in self.rows}
        names = [f"{label} is {name}." for label, name in policies.items() if label != name]
        if any(prices == "crisscross" for _, prices in self.simulations):
            names.append(CRISSCROSS)
        if live := dict.fromkeys(row["prices"] for row in self.rows if row["live"]):
            names.append(f"These prices follow the traffic: {', '.join(live)}.")
        alarms = [
            alarm
            for (planner, prices), made in self.simulations.items()
            for alarm in made.alarms(f"{planner} with the prices {prices}")
        ]
        return [*alarms, method, *([" ".join(names)] if names else []), *first.caveats]

    def __repr__(self) -> str:
        return "\n".join([table_of(self._cells()), *map(printable, self._notes())])

    def _repr_html_(self) -> str:
        heading, *body = ([html.escape(cell) for cell in row] for row in self._cells())
        rows = ["".join(f"<th>{cell}</th>" for cell in heading)]
        rows += ["".join(f"<td>{cell}</td>" for cell in row) for row in body]
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table>{table}</table><p>{html.escape(' '.join(self._notes()))}</p>"


@suggests_keywords
def compare(
    scenario: Playable,
    policies: Mapping[str, Any] | Iterable[Any] | None = None,
    costs: Mapping[str, Any] | None = None,
    *,
    fleet: int | None = None,
    agents: int | None = None,
    turning: bool | None = None,
    delay: float | None = None,
    steps: int = FLEET_STEPS,
    runs: int | None = None,
    seed: int = 0,
    callback: Callable[[int, int], None] | None = None,
    live: bool | Live | None = None,
) -> Comparison:
    """Run a fleet under each planner and each set of prices, on the same seeds.

    >>> table = compare("fleet", {"PIBT": "plain"}, steps=200, runs=3)
    >>> list(table.simulations)
    [('PIBT', 'flat'), ('PIBT', 'crisscross')]

    Args:
        scenario: a name, a path, a `Scenario`, or a `Design` or the path of one.
        policies: planners by name, each as for `simulate`; by default the scenario's.
        costs: prices by name, each as for `simulate`, or `None` for the scenario's own.
            A `Live` is the scenario's own with these live weights. By default they are the
            scenario's own, crisscross, and those of a design.
        live: as for `simulate`, for each set of prices. By default only live designs are live.

    The other arguments are those of `simulate`. If a planner raises an exception, its attribute
    `finished` holds the simulations that were done, by (planner, prices).
    """
    sizing = {"fleet": fleet, "agents": agents, "turning": turning}
    setup = fleet_setup(scenario, None, "compare", delay=delay, **sizing)
    played = setup.scenario
    planners = _planners(policies) or {str(setup.planner.name): setup.planner}
    for planner in planners.values():
        planner.check(played)  # Refuse now what cannot run.
    if not costs:
        own = "flat" if is_flat(played.costs) else "own"
        costs = {own: None, "crisscross": crisscross(played.grid, played.unit)}
        if setup.costs is not None:
            costs["designed"] = setup
    if not isinstance(costs, Mapping):
        raise InputError(f'costs must name its prices, as in {{"flat": None}}, not {costs!r:.60}')
    prices = {str(name): _priced(setup, name, given, live) for name, given in costs.items()}
    if runs is None:
        size = played.num_agents, count(steps, "steps", least=1)
        more = max(live_work(played, priced.live) for priced in prices.values())
        runs = max(min(usual_runs(planner, *size, more=more) for planner in planners.values()), 3)

    done: dict[Pair, Simulation] = {}

    def watch(earlier: int, steps_done: int, steps_each: int) -> None:
        if callback:
            callback(earlier * steps_each + steps_done, len(planners) * len(prices) * steps_each)

    try:
        for label, planner in planners.items():
            for name, priced in prices.items():
                one = replace(priced, planner=planner)
                done[label, name] = simulation_of(one, steps, runs, seed, partial(watch, len(done)))
    except BaseException as error:
        error.finished = done  # type: ignore[attr-defined]
        raise
    return Comparison(done)


def _planners(policies: Any) -> dict[str, Description]:
    if isinstance(policies, Mapping):
        return {str(label): describe(chosen_policy(policy)) for label, policy in policies.items()}
    if isinstance(policies, str) or callable(policies):
        policies = [policies]
    names = [chosen_policy(policy) for policy in policies or ()]
    if len(set(names)) < len(names):
        raise InputError("two policies have one name; pass a dictionary that names each")
    return {str(name): describe(name) for name in names}


def _priced(setup: Setup, name: str, given: Any, live: bool | Live | None) -> Setup:
    """`setup` under one entry of `costs`."""
    own = replace(setup, costs=None, live=None)
    try:
        priced = replace(own, live=given) if isinstance(given, Live) else own.priced(given)
        asked = live is not None and priced.live is None  # Then the source's weights serve.
        priced = replace(priced, live=live_of(live, setup.live if asked else priced.live))
        priced.work().check_costs(priced.costs or priced.scenario.costs, 1)
    except InputError as error:
        raise InputError(f"the prices {name!r}: {error}") from None
    return priced
