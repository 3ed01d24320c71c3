"""Planners against prices, on the same tasks."""

from __future__ import annotations

import html
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

from designer import Costs, InputError
from designer.toolkit import checked, count, printable
from gridroute_env.control.driver import chosen_policy, new_planner
from gridroute_env.control.setup import Playable, Priced, is_stored_design, policy_of, setup_of
from gridroute_env.files.costs.cost_files import read_costs
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.throughput import is_flat
from gridroute_env.runs.budget import usual_runs
from gridroute_env.runs.simulation import Simulation, fleet_setup, simulate
from gridroute_env.runs.simulator import live_work
from gridroute_env.runs.statistics import paired
from gridroute_env.runs.tables import CRISSCROSS, table_of, throughput_text
from gridroute_env.scenarios.generators import costs_for
from gridroute_env.scenarios.live import Live, live_of
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.interaction import check_costs
from gridroute_env.sim.time_limits import FLEET_STEPS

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
                "throughput": made.throughput,
                "throughput_interval": made.metrics["throughput_interval"],
                "locked_up": made.metrics["locked_up"],
                "over_first_prices": self.difference((planner, prices), (planner, first_prices)),
                "over_first_planner": self.difference((planner, prices), (first_planner, prices)),
            }
            for (planner, prices), made in self.simulations.items()
        ]

    def _cells(self) -> list[tuple[str, ...]]:
        rows = self.rows
        columns = {
            "planner": [row["planner"] for row in rows],
            "prices": [row["prices"] for row in rows],
            "goals a step": [throughput_text(row) for row in rows],
        }
        for factor in ("prices", "planner"):
            first = rows[0][factor]
            cells = [
                "" if row[factor] == first else _difference_text(row[f"over_first_{factor}"])
                for row in rows
            ]
            if any(cells):
                columns[f"over {factor} {first}"] = cells
        if any(row["locked_up"] for row in rows):
            columns["runs that locked up"] = [str(row["locked_up"]) for row in rows]
        return [tuple(columns), *zip(*columns.values(), strict=True)]

    def _notes(self) -> list[str]:
        first = next(iter(self.simulations.values()))
        runs, steps = first.metrics["runs"], first.metrics["steps"]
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
        return [method, *([" ".join(names)] if names else []), *first.caveats]

    def __repr__(self) -> str:
        return "\n".join([table_of(self._cells()), *map(printable, self._notes())])

    def _repr_html_(self) -> str:
        heading, *body = ([html.escape(cell) for cell in row] for row in self._cells())
        rows = ["".join(f"<th>{cell}</th>" for cell in heading)]
        rows += ["".join(f"<td>{cell}</td>" for cell in row) for row in body]
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table>{table}</table><p>{html.escape(' '.join(self._notes()))}</p>"


def _difference_text(difference: dict[str, Any]) -> str:
    mean, interval = difference["difference"], difference["difference_interval"]
    text = f"{mean:+.3f}" + (f" ± {interval[1] - mean:.3f}" if interval else "")
    return text if difference["gain"] is None else f"{text} ({difference['gain']:+.1%})"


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
        costs: prices by name, each a `Costs`, a `Design`, a file, or `None` for the scenario's own.
            A `Live` is the scenario's own with these live weights. By default they are the
            scenario's own, crisscross, and those of a design.
        live: as for `simulate`, for each set of prices. By default only live designs are live.

    The other arguments are those of `simulate`. If a planner raises an exception, its attribute
    `finished` holds the simulations that were done, by (planner, prices).
    """
    setup = fleet_setup(scenario, None, fleet=fleet, agents=agents, turning=turning)
    played = setup.scenario
    planners = _planners(policies) or {(name := policy_of(setup, None)): name}
    for policy in planners.values():
        new_planner(policy, played.turning)  # Refuse now what cannot run.
    if not costs:
        own = "flat" if is_flat(played.costs) else "own"
        costs = {own: None, "crisscross": crisscross(played.grid, played.unit)}
        if setup.costs is not None:
            costs["designed"] = setup
    if not isinstance(costs, Mapping):
        raise InputError(f'costs must name its prices, as in {{"flat": None}}, not {costs!r:.60}')
    prices = {}
    for name, given in costs.items():
        own_costs, own_live = _prices(played, name, given)
        prices[str(name)] = own_costs, live_of(live, own_live)
    if runs is None:
        size = played.num_agents, count(steps, "steps", least=1)
        more = max(live_work(played, weights) for _, weights in prices.values())
        runs = max(min(usual_runs(policy, *size, more=more) for policy in planners.values()), 3)
    course: dict[str, Any] = {"steps": steps, "runs": runs, "seed": seed}
    delay = setup.settings.delay if delay is None else delay

    done: dict[Pair, Simulation] = {}

    def watch(earlier: int, steps_done: int, steps_each: int) -> None:
        if callback:
            callback(earlier * steps_each + steps_done, len(planners) * len(prices) * steps_each)

    try:
        for planner, policy in planners.items():
            for name, (own_costs, weights) in prices.items():
                told = partial(watch, len(done))
                done[planner, name] = simulate(
                    played,
                    own_costs,
                    policy=policy,
                    delay=delay,
                    callback=told,
                    live=weights,
                    **course,
                )
    except BaseException as error:
        error.finished = done  # type: ignore[attr-defined]
        raise
    return Comparison(done)


def _planners(policies: Any) -> dict[str, str]:
    if isinstance(policies, Mapping):
        return {str(label): chosen_policy(policy) for label, policy in policies.items()}
    if isinstance(policies, str) or callable(policies):
        policies = [policies]
    names = [chosen_policy(policy) for policy in policies or ()]
    if len(set(names)) < len(names):
        raise InputError("two policies have one name; pass a dictionary that names each")
    return {str(name): name for name in names}


def _prices(scenario: Scenario, name: str, given: Any) -> tuple[Costs, Live | None]:
    live = given if isinstance(given, Live) else None
    try:
        if given is None or live is not None:
            given = scenario.costs
        elif isinstance(given, Real):
            given = Costs(float(given))
        elif isinstance(given, Priced) or is_stored_design(given):
            designed_for, designed, _, live = setup_of(given)
            assert designed is not None
            if str(designed_for.grid) != str(scenario.grid):
                raise InputError("this design is for another map")
            given = costs_for(scenario, designed, designed_for)
        elif isinstance(given, str | os.PathLike):
            given = read_costs(given, scenario)
        costs = checked(scenario.game, given)
        check_costs(scenario, costs, 1)
    except InputError as error:
        raise InputError(f"the prices {name!r}: {error}") from None
    return costs, live
