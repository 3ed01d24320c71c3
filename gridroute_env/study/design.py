"""A scenario with designed costs, and the two ways to make one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

import designer
from designer import ConflictError, Costs, Equilibrium, InputError, Progress
from designer.toolkit import STOPPED, Callback, Psi, assign, count, printable
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.files.instances.loading import Source, load_scenario
from gridroute_env.files.text.reading import PathName
from gridroute_env.pictures.pictured import Pictured, Story, crowd_of
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.planners.users import chosen_policy
from gridroute_env.pricing import aims, live, one_way, throughput
from gridroute_env.pricing.checkpoints import Checkpoints
from gridroute_env.pricing.live import Found
from gridroute_env.pricing.priced_links import PricedLinks
from gridroute_env.reports.equilibria import Side
from gridroute_env.reports.fleet_report import FleetReport
from gridroute_env.reports.report import Report
from gridroute_env.reports.trips_report import TripsReport
from gridroute_env.runs.rollouts import Rollout, rollouts_of
from gridroute_env.runs.tables import table_of
from gridroute_env.runs.workers import cluster_mapper
from gridroute_env.scenarios.generators import with_forbidden
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.scenarios.timeline import Timeline

_SHARE_OF_PRICES = 0.4  # Of the work on one-way rules, which begin from designed prices.


@dataclass(frozen=True, eq=False, repr=False)
class Design(StoredDesign, Pictured):
    """A scenario, and the costs that replace its own. `str(design)` is the before/after table.

    Attributes:
        settings: those that were used, with the defaults filled in; `None` if the costs were
            given and not designed.
        history: ψ after 0, 1, 2, … updates; for a fleet, the throughput of each candidate or,
            where tasks have times, minus its mean service time.
        converged: whether the target, if there is one, is met without resting on a tie.
        message: how the design ended.
        live: a live design's C, to which `costs` is the b. Its weights are 0 if no C helped.
        fixed_costs: a live design's rival: the costs of the fixed design for the same fleet. For
            one-way rules, the designed prices that they stand in for.
        rules: for a design of one-way rules, the (k, 4) moves that it forbids. They are among the
            `forbidden` moves of its scenario's fleet, and its `costs` are flat.
    """

    @cached_property
    def before(self) -> Equilibrium:
        """The equilibrium under the scenario's costs, with ties split evenly."""
        return _equilibrium(self.scenario, self.scenario.costs)

    @cached_property
    def after(self) -> Equilibrium:
        """The equilibrium under the designed costs."""
        if self.costs is self.scenario.costs:
            return self.before
        return _equilibrium(self.scenario, self.costs)

    @cached_property
    def _rollouts(self) -> tuple[list[Rollout], list[Rollout]]:
        before = rollouts_of(self.scenario, self.before, self.seed)
        same = self.after is self.before
        return before, before if same else rollouts_of(self.scenario, self.after, self.seed)

    @cached_property
    def _own_values(self) -> tuple[float, float] | None:
        """A user's own ψ before and after. No file holds that ψ, so only its design knows them."""
        return None

    @cached_property
    def findings(self) -> Report:
        """Internal: the report of this kind of design."""
        if self.scenario.fleet:
            return FleetReport(self)
        before, after = map(Side, (self.before, self.after), self._rollouts)
        return TripsReport(self, before, after, self._own_values)

    @cached_property
    def report(self) -> dict[str, Any]:
        """What report.json holds: every metric before and after, from rollouts."""
        return self.findings.as_dict()

    def scenes(self) -> list[Scene]:
        """Internal: before and after, or one panel for costs that were given."""
        return self.findings.scenes()

    def headline(self) -> tuple[str, str]:
        """Internal: see `Pictured`."""
        return self.scenario.name, f"{crowd_of(self.scenario.scenes()[0])}; {self.message}."

    def story(self) -> Story:
        """Internal: see `Pictured`."""
        return self.findings.story()

    def updates(self) -> Scene:
        """Internal: see `Pictured`."""
        return self.findings.updates()

    def __str__(self) -> str:
        return table_of(self.findings.rows())

    def __repr__(self) -> str:
        return printable(f"Design({self.scenario!r}, {self.message})")


def _equilibrium(scenario: Scenario, costs: Costs) -> Equilibrium:
    if scenario.fleet:
        raise InputError(
            "a fleet's trips never end, so it has no equilibrium to solve; use simulate "
            "(`gridroute simulate`), or a design's report"
        )
    return designer.solve_nash(scenario.game, costs)


def load_design(path: PathName, policy: Any = None) -> Design:
    """The design in a design.npz file, or in the folder that holds one. It never runs code.

    The file only names a user's planner. Pass that as `policy` to have it in the design's report.

    >>> design_scenario("paper-3x3").save("design.npz")
    >>> load_design("design.npz").converged
    True
    """
    design = Design.read(path)
    return design if policy is None else with_policy(design, policy)


def with_policy(design: Design, policy: Any) -> Design:
    """A fleet's `design`, to be reported and shown under this planner."""
    if not design.scenario.fleet:
        raise InputError("policy is for a fleet, but these agents make one trip each")
    settings = (design.settings or DesignSettings()).overridden(policy=chosen_policy(policy))
    return replace(design, settings=settings)


def design_scenario(
    scenario: Source,
    objective: str | Psi | None = None,
    *,
    seed: int = 0,
    callback: Callback | None = None,
    checkpoint: PathName | None = None,
    fleet: int | None = None,
    address: str | None = None,
    agents: int | None = None,
    turning: bool | None = None,
    dispatch: Any = None,
    league: bool = False,
    **settings: Any,
) -> Design:
    """Design the costs of a scenario.

    >>> design = design_scenario("paper-3x3")
    >>> design.report["after"]["on_route"]
    2.0

    Args:
        scenario: a built-in name, a path or a `Scenario`.
        objective: a name or a sum of names, or any ψ that `designer.design` takes. For a
            fleet it is "throughput", or any ψ of link loads that `designer.design_demand` takes.
        seed: the same seed gives the same design.
        callback: called after each update; returns True to stop at the best design so far.
        checkpoint: a file in which to keep progress. If it exists, the design resumes from it.
        fleet: the number of robots, as for `load_scenario`.
        address: for a fleet, a Ray cluster to make the candidates on, or "local" to start one.
        agents, turning, dispatch, league: as for `load_scenario`.
        settings: any of `DesignSettings`. They override the scenario's. `policy` takes what
            `simulate` does. If that planner raises an exception, the checkpoint is kept, and the
            exception's attribute `finished` holds the best design so far, or `None`.
    """
    scenario = load_scenario(
        scenario, fleet=fleet, agents=agents, turning=turning, dispatch=dispatch, league=league
    )
    seed = count(seed, "seed")
    if settings.get("policy") is not None:
        settings["policy"] = chosen_policy(settings["policy"])
    custom = None if objective is None or isinstance(objective, str) else objective
    named = objective if custom is None else None
    asked = replace(scenario, settings=scenario.settings.overridden(objective=named, **settings))
    if scenario.fleet:
        used = throughput.resolved(asked, custom is not None)
        store = Checkpoints(checkpoint, scenario, used, seed)
        return _for_fleet(scenario, used, custom, seed, callback, store, address)
    if address:
        raise InputError("address is for a fleet's candidates; these agents make one trip each")
    used = aims.resolved(asked, custom is not None)
    aims.check_fits(scenario, used, custom is not None)
    store = Checkpoints(checkpoint, scenario, used, seed)
    return _for_trips(scenario, used, custom, seed, callback, store)


def _for_fleet(
    scenario: Scenario,
    used: DesignSettings,
    custom: Any,
    seed: int,
    callback: Callback | None,
    store: Checkpoints,
    address: str | None,
) -> Design:
    state, timeline = store.load()
    links = PricedLinks(scenario)
    cancellation = throughput.Cancellation()
    arguments = throughput.design_arguments(links, used, cancellation)
    judge = arguments["judge"]
    if used.live:
        live.check_fits(judge)
    fixed = live.fixed_design_in(state, judge)
    best = fixed

    def keep(found: Found) -> None:
        nonlocal best
        best = found

    def watch_fixed(progress: Progress) -> bool:
        if progress.value >= progress.best:
            keep(Found(links.posted(progress.costs), (), ""))
        progress = links.for_user(progress)
        if used.one_way:
            progress = replace(progress, share_done=_SHARE_OF_PRICES * progress.share_done)
        return watch(live.before_live(progress) if used.live else progress)

    def design(found: Found) -> Design:
        outcome = found.history, not found.message.startswith("stopped"), found.message
        rival = fixed.costs if fixed and found.live is not None else None
        return Design(scenario, found.costs, used, seed, *outcome, Timeline(), found.live, rival)

    watch = partial(_tell_progress, callback, store, timeline)
    arguments |= {"seed": seed, "resume": state, "callback": watch_fixed}
    try:
        with cluster_mapper(address) as mapper:
            if fixed is None:
                arguments["workers"] = mapper or arguments["workers"]
                made = designer.design_demand(judge.demand(), links.objective(custom), **arguments)
                best = fixed = Found(links.posted(made.costs), made.history, made.message)
            if used.one_way:
                return _with_rules(design(fixed), arguments, mapper, callback)
            if not used.live or fixed.message.startswith(STOPPED):
                return design(fixed)
            return design(live.design_live(fixed, judge, used, seed, state, mapper, watch, keep))
    except BaseException as error:
        store.flush()
        message = "stopped by an exception: the best prices up to then"
        error.finished = best and design(best._replace(message=message))  # type: ignore[attr-defined]
        raise
    finally:
        cancellation.requested.set()


def _with_rules(
    priced: Design, arguments: dict[str, Any], mapper: Any, callback: Callback | None
) -> Design:
    """The one-way rules that stand in for a design of prices, which had these `arguments`."""
    scenario, settings = priced.scenario, priced.settings
    assert settings is not None
    flat = Costs(scenario.unit)
    if priced.message.startswith(STOPPED):
        return replace(priced, costs=flat, fixed_costs=priced.costs, rules=np.zeros((0, 4), int))
    stopped = False

    def watch(scores: list[float], share: float) -> bool:
        nonlocal stopped
        done = _SHARE_OF_PRICES + (1 - _SHARE_OF_PRICES) * share
        no_flows = sparse.csr_array((1, scenario.grid.num_links))
        progress = Progress(len(scores), done, scores[-1], max(scores), flat, no_flows, None)
        stopped |= bool(callback and callback(progress))
        return stopped

    judges = arguments["judge"], arguments["final_judge"]
    rules = one_way.design_rules(*judges, priced.costs, settings, priced.seed, mapper, watch)
    message = f"made {rules.streets:,} streets one-way, from {len(rules.history):,} trials"
    if not rules.streets:
        message = (
            f"left all streets two-way: in {len(rules.history):,} trials, rules gained nothing"
        )
    return replace(
        priced,
        scenario=with_forbidden(scenario, rules.moves),
        costs=flat,
        history=tuple(rules.history),
        converged=not stopped,
        message=f"{STOPPED}: {message}" if stopped else message,
        fixed_costs=priced.costs,
        rules=rules.moves,
    )


def _for_trips(
    scenario: Scenario,
    used: DesignSettings,
    custom: Psi | None,
    seed: int,
    callback: Callback | None,
    store: Checkpoints,
) -> Design:
    state, timeline = store.load()

    def watch(progress: Progress) -> bool:
        timeline.record(scenario, progress)
        return _tell_progress(callback, store, timeline, progress)

    psi = aims.objective_of(scenario, used, custom)
    arguments = aims.design_arguments(scenario, used)
    arguments |= {"seed": seed, "resume": state, "callback": watch}
    try:
        result = designer.design(scenario.game, psi, scenario.costs, **arguments)
    except ConflictError as error:
        missed = f"missed its target: {error}"
        return Design(scenario, scenario.costs, used, seed, (), False, missed)
    outcome = result.history, result.converged, result.message
    design = Design(scenario, result.costs, used, seed, *outcome, timeline)
    assign(design, after=result.equilibrium)
    if custom is not None and result.history:
        assign(design, _own_values=(result.history[0], result.value))
    return design


def _tell_progress(
    callback: Callback | None, store: Checkpoints, timeline: Timeline, progress: Progress
) -> bool:
    """Tell the user and the checkpoint of `progress`, and say whether to stop."""
    stop = bool(callback and callback(progress))
    store.offer(progress, timeline, stop)
    return stop


def solve_scenario(scenario: Source, seed: int = 0) -> Design:
    """The equilibrium of the scenario's own costs, as a design that changes nothing.

    >>> solve_scenario("paper-3x3").report["after"]["collisions"]
    1.0
    """
    scenario = load_scenario(scenario)
    if not scenario.fleet:
        aims.check_fits(scenario, None)
    design = Design(scenario, scenario.costs, seed=count(seed, "seed"))
    assign(design, before=_equilibrium(scenario, scenario.costs))
    return design
