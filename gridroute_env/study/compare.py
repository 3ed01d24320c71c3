"""Planners, prices and dispatchers against each other, on the same tasks."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

from designer import InputError
from designer.toolkit import printable, suggests_keywords
from gridroute_env.control.setup import Playable, Setup, fleet_setup, opened
from gridroute_env.planners.descriptions import Description, describe
from gridroute_env.planners.users import chosen_policy
from gridroute_env.pricing.crisscross import crisscross
from gridroute_env.pricing.throughput import is_flat
from gridroute_env.runs.budget import expected_steps, usual_runs
from gridroute_env.runs.figures import trouble_cells
from gridroute_env.runs.simulation import Simulation, simulation_of
from gridroute_env.runs.simulator import live_work
from gridroute_env.runs.statistics import Estimate, Paired, paired
from gridroute_env.runs.tables import CRISSCROSS, plain, table_of
from gridroute_env.scenarios.generators import with_dispatcher
from gridroute_env.scenarios.live import Live, live_of
from gridroute_env.scenarios.release import dispatcher_name
from gridroute_env.study.floors import differences, floor_setups

Key = tuple[str, ...]
_AXES = ("planner", "prices", "dispatcher")
_FLOORS = ("floor",)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. It prints as a table, and shows as one in a notebook.

    Attributes:
        simulations: the `Simulation` of each (planner, prices), under the names that were given.
            Where dispatchers are compared, it is of each (planner, prices, dispatcher). Where
            floors are, it is of each (floor,), and the floor's name alone will do as an index.
        axes: Internal: what the parts of those keys name.
    """

    simulations: Mapping[Key, Simulation]
    axes: tuple[str, ...] = _AXES

    def __getitem__(self, pair: Key | str) -> Simulation:
        return self.simulations[(pair,) if isinstance(pair, str) else pair]

    def difference(self, pair: Key | str, baseline: Key | str) -> dict[str, Any]:
        """How far one of the `simulations` lies above another, run by run.

        "difference" is in goals a step or, where tasks have times, in steps of mean service time.
        "gain" is by how much it is better, as a share of the baseline. Their 95% intervals are
        "difference_interval" and "gain_interval", or `None` after a single run.
        """
        return self._paired(pair, baseline).as_dict()

    def _paired(self, key: Key | str, baseline: Key | str) -> Paired:
        """In the steps of the baseline, which may stand for another time."""
        slower = self[key].scenario.step_seconds / self[baseline].scenario.step_seconds
        measures = self[key].measures * (slower if self._is_timed else 1 / slower)
        return paired(measures, self[baseline].measures, self._is_timed)

    @property
    def _is_timed(self) -> bool:
        return next(iter(self.simulations.values())).scenario.is_timed

    def _baselines(self, key: Key) -> dict[str, Key]:
        """For each axis, `key` with the first name on that axis in place of its own."""
        first = next(iter(self.simulations))
        axes = sorted(range(len(key)), key=lambda k: self.axes[k] != "prices")
        return {self.axes[k]: (*key[:k], first[k], *key[k + 1 :]) for k in axes}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The table as plain data, fit for JSON or a data frame."""
        return [
            {
                **dict(zip(self.axes, key, strict=False)),
                "robots": made.scenario.num_agents,
                "policy": str(made.policy),
                "live": bool(made.live),
                **made.figures.throughput.named("throughput"),
                **(made.figures.timed.as_dict() if made.figures.timed else {}),
                "locked_up": made.figures.locked_up,
                "collapsed": made.figures.collapsed,
                "starved": made.figures.starved,
                "illegal_actions": made.figures.illegal_actions,
                "cancelled_actions": made.figures.cancelled_actions,
                **{
                    f"over_first_{axis}": self.difference(key, baseline)
                    for axis, baseline in self._baselines(key).items()
                },
            }
            for key, made in self.simulations.items()
        ]

    def _cells(self) -> list[tuple[str, ...]]:
        keys = list(self.simulations)
        figures = [made.figures for made in self.simulations.values()]
        columns = dict(zip(self.axes, map(list, zip(*keys, strict=True)), strict=False))
        if self.axes == _FLOORS:
            columns["robots"] = [
                f"{one.scenario.num_agents:,}" for one in self.simulations.values()
            ]
        measure = "mean service time" if self._is_timed else "goals a step"
        columns[measure] = [one.measure_text for one in figures]
        if self._is_timed:
            columns["95th percentile"] = [one.timed.text("p95") for one in figures if one.timed]
        elif all(one.units for one in figures):
            hourly = [one.units.orders_an_hour for one in figures if one.units]
            columns["orders an hour"] = list(map(plain, hourly))
        for axis in self._baselines(keys[0]):
            others = [self._baselines(key)[axis] for key in keys]
            if others != keys:
                heading = f"over {axis} {keys[0][self.axes.index(axis)]}"
                heading = f'against "{keys[0][0]}"' if self.axes == _FLOORS else heading
                columns[heading] = list(map(self._difference_text, keys, others))
        columns |= {name: list(map(cell, figures)) for name, cell in trouble_cells(figures).items()}
        return [tuple(columns), *zip(*columns.values(), strict=True)]

    def _difference_text(self, key: Key, baseline: Key) -> str:
        if key == baseline:
            return ""
        difference, gain = self._paired(key, baseline)
        if not self._is_timed:
            return difference.text("+.3f") + (f" ({gain.mean:+.1%})" if gain else "")
        units = self[baseline].scenario.units
        scale, unit = (units.step_seconds, "s") if units else (1.0, "steps")
        scaled = Estimate(scale * difference.mean, difference.spread and scale * difference.spread)
        return f"{scaled.text('+.1f')} {unit}" + (f" ({-gain.mean:+.1%})" if gain else "")

    def _notes(self) -> list[str]:
        first = next(iter(self.simulations.values()))
        runs, steps = first.figures.runs, first.figures.steps
        services = [made.figures.timed for made in self.simulations.values()]
        is_whole = any(service and service.is_whole_log for service in services)
        length = "the whole log" if is_whole else f"{steps:,} steps"
        method = f"One run of {length}, with the seed {first.seed}."
        if runs > 1:
            method = (
                f"Means of {runs} runs of {length}, with the seeds {first.seed} to "
                f"{first.seed + runs - 1}, ± their 95% intervals. Differences are paired by seed."
            )
        alarms = [
            alarm
            for key, made in self.simulations.items()
            for alarm in made.alarms(self._text(key))
        ]
        alarms += self._floors_notes() if self.axes == _FLOORS else []
        legend = self._floors_legend() if self.axes == _FLOORS else self._legend()
        if live := dict.fromkeys(
            row.get("prices") or row["floor"] for row in self.rows if row["live"]
        ):
            legend.append(f"These prices follow the traffic: {', '.join(live)}.")
        return [*alarms, method, *([" ".join(legend)] if legend else []), *first.caveats]

    def _text(self, key: Key) -> str:
        """One of the simulations, for a sentence."""
        if self.axes == _FLOORS:
            return key[0]
        planner, prices, *dispatcher = key
        return " and the dispatcher ".join([f"{planner} with the prices {prices}", *dispatcher])

    def _legend(self) -> list[str]:
        policies = {row["planner"]: row["policy"] for row in self.rows}
        names = [f"{label} is {name}." for label, name in policies.items() if label != name]
        return names + [CRISSCROSS] * any(key[1] == "crisscross" for key in self.simulations)

    def _floors_legend(self) -> list[str]:
        """Each floor's planner and prices."""
        floors: dict[str, list[str]] = {}
        for (name,), made in self.simulations.items():
            prices = "flat prices" if is_flat(made.costs) else "its own prices"
            floors.setdefault(f"the planner {made.policy}, with {prices}", []).append(name)
        legend = [f"These run under {how}: {'; '.join(names)}." for how, names in floors.items()]
        if len(floors) == 1:
            legend = [f"All run under {next(iter(floors))}."]
        return legend

    def _floors_notes(self) -> list[str]:
        """How the other floors differ from the first, where that is easily missed."""
        ((first, *_), baseline), *others = self.simulations.items()
        return [
            note
            for (name, *_), made in others
            for note in differences(name, made.scenario, first, baseline.scenario)
        ]

    @property
    def report(self) -> dict[str, Any]:
        """The `rows` and the notes, as `gridroute compare` writes them to report.json."""
        return {"kind": "comparison", "rows": self.rows, "notes": self._notes()}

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
    scenario: Playable | Sequence[Playable] | Mapping[str, Playable],
    policies: Mapping[str, Any] | Iterable[Any] | None = None,
    costs: Mapping[str, Any] | None = None,
    *,
    fleet: int | Sequence[int] | None = None,
    agents: int | None = None,
    turning: bool | None = None,
    delay: float | None = None,
    steps: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    callback: Callable[[int, int], None] | None = None,
    live: bool | Live | None = None,
    dispatch: Any = None,
    league: bool = False,
) -> Comparison:
    """Run a fleet under each planner and each set of prices, or several floors, on the same seeds.

    >>> table = compare("fleet", {"PIBT": "plain"}, steps=200, runs=3)
    >>> list(table.simulations)
    [('PIBT', 'flat'), ('PIBT', 'crisscross')]

    Args:
        scenario: a name, a path, a `Scenario`, or a `Design` or the path of one. Several, in a
            list or by name, are floors to compare. Each then has its own prices, under one planner.
        fleet: the number of robots, or several numbers to compare.
        policies: planners by name, each as for `simulate`; by default the scenario's.
        costs: prices by name, each as for `simulate`, or `None` for the scenario's own.
            A `Live` is the scenario's own with these live weights. By default they are the
            scenario's own, crisscross, and those of a design.
        live: as for `simulate`, for each set of prices. By default only live designs are live.
        dispatch: dispatchers to compare as well, by name or in a list, each as for `simulate`.

    The other arguments are those of `simulate`. If a planner raises an exception, its attribute
    `finished` holds the simulations that were done, by (planner, prices).
    """
    if isinstance(policies, Iterator):
        policies = list(policies)
    options = {"turning": turning, "league": league, "delay": delay}
    options["dispatch"] = next(iter(_dispatchers(dispatch).values()))
    has_variants = bool(costs) or len(_planners(policies)) > 1 or len(_dispatchers(dispatch)) > 1
    floors = _floors_in(scenario, isinstance(fleet, Sequence), has_variants)
    if floors is None:
        setup = fleet_setup(scenario, None, "compare", fleet=fleet, agents=agents, **options)  # type: ignore[arg-type]
        setups = _variants(setup, policies, costs, live, dispatch)
    else:
        planners: list[Any] = [one.name for one in _planners(policies).values()] or [None]
        if has_variants:
            raise InputError(
                "floors are compared each under its own prices, with one planner and one "
                "dispatcher; to compare those, give one floor"
            )
        named = floor_setups(floors, fleet or agents, policy=planners[0], live=live, **options)
        setups = {(name,): setup for name, setup in named.items()}
    if runs is None:
        runs = max(min(_usual_runs(setup, steps) for setup in setups.values()), 3)
    done: dict[Key, Simulation] = {}

    def watch(earlier: int, steps_done: int, steps_each: int) -> None:
        if callback:
            callback(earlier * steps_each + steps_done, len(setups) * steps_each)

    try:
        for key, one in setups.items():
            done[key] = simulation_of(one, steps, runs, seed, partial(watch, len(done)))
    except BaseException as error:
        error.finished = done  # type: ignore[attr-defined]
        raise
    return Comparison(done, _AXES if floors is None else _FLOORS)


def _floors_in(source: Any, has_sizes: bool, has_variants: bool) -> Any:
    """The floors to compare, or `None` if planners and prices are."""
    if isinstance(source, list | tuple | Mapping):
        return source
    if has_sizes:
        return [source]
    design = opened(source)
    if getattr(design, "rules", None) is None or has_variants:
        return None
    return {"no rules": replace(design, scenario=design.unruled, rules=None), "rules": design}


def _usual_runs(setup: Setup, steps: int | None) -> int:
    scenario = setup.scenario
    length, more = expected_steps(scenario, steps), live_work(scenario, setup.live)
    return usual_runs(setup.planner, scenario.num_agents, length, more=more)


def _variants(
    setup: Setup, policies: Any, costs: Any, live: bool | Live | None, dispatch: Any
) -> dict[Key, Setup]:
    """`setup` under each planner, set of prices and dispatcher of those arguments of `compare`."""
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
    setups: dict[Key, Setup] = {}
    for (label, planner), (name, priced) in product(planners.items(), prices.items()):
        for suffix, dispatcher in _dispatchers(dispatch).items():
            dispatched = with_dispatcher(priced.scenario, dispatcher)
            setups[label, name, *suffix] = replace(priced, planner=planner, scenario=dispatched)
    return setups


def _planners(policies: Any) -> dict[str, Description]:
    if isinstance(policies, Mapping):
        return {str(label): describe(chosen_policy(policy)) for label, policy in policies.items()}
    if isinstance(policies, str) or callable(policies):
        policies = [policies]
    names = [chosen_policy(policy) for policy in policies or ()]
    if len(set(names)) < len(names):
        raise InputError("two policies have one name; pass a dictionary that names each")
    return {str(name): describe(name) for name in names}


def _dispatchers(dispatch: Any) -> dict[Key, Any]:
    """Each dispatcher, under what it adds to the key of a simulation. One alone adds nothing."""
    if isinstance(dispatch, Mapping):
        return {(str(label),): one for label, one in dispatch.items()} or {(): None}
    if not isinstance(dispatch, list | tuple):
        return {(): dispatch}
    named = {str(dispatcher_name(one)): one for one in dispatch}
    if len(named) < len(dispatch):
        raise InputError("two dispatchers have one name; pass a dictionary that names each")
    return _dispatchers(named)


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
