"""How many robots a floor needs: a sweep over sizes of fleet that closes in on a target."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from designer import Costs, InputError, Progress, SolverError
from designer.toolkit import Callback, count, suggests_keywords
from gridroute_env.files.instances.loading import Source, load_scenario
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.warning import warn, warning_once
from gridroute_env.planners.descriptions import describe
from gridroute_env.planners.users import chosen_policy
from gridroute_env.pricing.throughput import is_flat, resolved
from gridroute_env.runs import workers
from gridroute_env.scenarios.generators import as_fleet, with_dispatcher
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.study.design import Design, design_scenario, load_design, with_policy
from gridroute_env.study.points import Point, point_of
from gridroute_env.study.size_aims import Aim, aim_of
from gridroute_env.study.size_search import SizeSearch
from gridroute_env.study.sizing import Sizing
from gridroute_env.study.sweep import Runs, complete, fleet_figures, key_of, row_of
from gridroute_env.study.sweep_table import Row

TABLE = "sizes.csv"
_DESIGNS = "designs"
_EFFORT = 0.04  # Of a full design, for each size. Most of a design's gain comes early.
_SEARCHES = 600  # Of lookahead in a step, for the fewest robots that could do the work.
_USUAL_REFINEMENTS = 4  # For the progress bar.


@suggests_keywords
@warning_once()
def size(
    scenario: Source,
    target: float | str | None = None,
    folder: PathName | None = None,
    *,
    effort: float | None = None,
    policy: Any = None,
    delay: float | None = None,
    turning: bool | None = None,
    cell_size: float | None = None,
    crop: Sequence[int] | None = None,
    legend: Mapping[Any, str] | None = None,
    seed: int = 0,
    address: str | None = None,
    callback: Callable[[int, int], None] | None = None,
    force: bool = False,
    within: float | str | None = None,
    share: float | None = None,
    dispatch: Any = None,
) -> Sizing:
    """Find the fewest robots that reach a `target`, or that finish orders `within` a time.

    Each size that is tried gets a short design of its own, and is then run under flat and
    designed prices on seeds that the design never saw.

    Args:
        scenario: a fleet, whose own size does not matter, or any map.
        target: the goals a step, or orders in a time, such as "200/h".
        within: for tasks that are released in time, the longest from an order's release to its
            end: steps, or a time such as "5min".
        share: of the orders, that must be finished within that time; 0.95 by default.
        folder: where to keep the table, sizes.csv, and each size's design. A later call goes on
            from what is there, even with another target.
        effort: the amount of work on each design; 1 by default.
        policy, delay: as for `simulate`. Robots that turn get a lookahead with less work in a
            step, which grows with `effort`.
        turning, cell_size, crop, legend, dispatch: as for `load_scenario`.
        seed: the same seed gives the same answer.
        address: that of a Ray cluster to run on, or "local" to start one.
        callback: told how much is done, and a guess at how much there is in all.
        force: measure every size again, as after a change to your planner.

    Examples:
        >>> import gridroute_env as gr
        >>> shuttle = gr.Fleet(stops=[[(0, 0)], [(2, 6)]], dwell=2)  # a goal every 10 steps
        >>> hall = gr.random_scenario(gr.Grid(".......\\n" * 3), 1, fleet=shuttle)
        >>> gr.size(hall, target=0.25, effort=0.1).robots
        3
    """
    seed = count(seed, "seed")
    drawing = {"cell_size": cell_size, "crop": crop, "legend": legend}
    base = _fleet_of(scenario, seed=seed, turning=turning, dispatch=dispatch, **drawing)
    if base.incidents:
        warn(base.name, "a fleet is sized without its incidents; simulate the answer with them")
        base = base.undisturbed
    policy = None if policy is None else chosen_policy(policy)
    asked = base.settings.overridden(effort=effort, policy=policy, delay=delay)
    base = replace(base, settings=asked.overridden(effort=_EFFORT * (asked.effort or 1)))
    settings = resolved(base)
    if settings.one_way:
        raise InputError(
            "size designs prices, and not one-way rules; leave one_way out, or size the scenario "
            "of a finished design of rules"
        )
    if settings.delay == 1:
        raise InputError("with a delay of 1, no robot ever moves")
    base, aim = aim_of(base, settings.delay or 0.0, target, within, share)
    search = aim.search(base)
    if asked.policy is None and base.turning:
        planner = _brief_lookahead(min(search.bound, search.most), asked.effort or 1)
        halved = settings.effort and settings.effort / 2  # Its final runs take the other half.
        base = replace(base, settings=base.settings.overridden(policy=planner, effort=halved))
    if search.hopeless:
        base = replace(base, settings=base.settings.overridden(effort=_EFFORT / 100))

    @cache
    def resized(robots: int) -> Scenario | None:
        try:
            return as_fleet(base, robots, seed)
        except InputError:
            return None

    search = replace(
        search,
        fits=lambda robots: resized(robots) is not None,
        frugal=not describe(settings.policy).is_quick,
    )
    with ExitStack() as stack:
        home = Path(folder or stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(workers.cluster_mapper(address))  # One connection for all rounds.
        study = _Study(home, aim, seed, address, callback, force)
        while sizes := _next_sizes(search, study):
            study.measure([fleet for fleet in map(resized, sizes) if fleet])
        if not study.points:
            raise InputError(f"no fleet of {base.name} can be made: it has too few tasks")
        points = tuple(point for _, point in sorted(study.points.items()))
        kept = study.kept()
        enough = [point for point in points if kept[point.robots] >= aim.target]
        chosen = enough[0] if enough else max(points, key=lambda point: kept[point.robots])
        design = study.design(resized(chosen.robots))
    if callback:
        callback(1, 1)
    robots = chosen.robots if enough else None
    return Sizing(aim.target, robots, design, points, aim.ceilings, len(points) - study.fresh, aim)


def _next_sizes(search: SizeSearch, study: _Study) -> list[int]:
    """Those that lead to the answer, and then those that lead to the fleet for the hardest hour."""
    kept = study.kept()
    if (sizes := search.next_sizes(kept)) or max(kept.values(), default=0) < search.target:
        return sizes
    return search.next_sizes(study.kept(at_worst=True))


def _brief_lookahead(robots: float, effort: float) -> str:
    """The planner that a dozen designs can afford. Powers of two let near targets share sizes."""
    searches = np.clip(_SEARCHES * effort / robots, 2, 16 * max(effort, 1))
    return f"lookahead@{min(2 ** int(np.log2(searches)), 1024)}"


def _fleet_of(source: Source, **options: Any) -> Scenario:
    """The source's own fleet, which keeps its listed starts, or else one of a single robot."""
    try:
        if (scenario := load_scenario(source, **options)).fleet:
            return scenario
    except InputError:
        pass  # Either it gives no size, or the same error comes again.
    return load_scenario(source, fleet=1, **options)


class _Study:
    """The sizes that have been measured. Each is in the folder as soon as it is done."""

    def __init__(
        self,
        folder: Path,
        aim: Aim,
        seed: int,
        address: str | None,
        callback: Callable[[int, int], None] | None,
        again: bool,
    ) -> None:
        self.points: dict[int, Point] = {}
        self.fresh = 0  # The sizes that were not in the folder.
        self._folder = folder
        self._aim = aim
        self._seed = seed
        self._address = address
        self._callback = callback
        self._again = again
        self._expected = 0
        self._done = 0

    def kept(self, at_worst: bool = False) -> dict[int, float]:
        """What each size can be counted on for, under designed prices."""
        keeps = self._aim.keeps_at_worst if at_worst else self._aim.keeps
        return {n: keeps(point.designed, n) for n, point in self.points.items()}

    def measure(self, fleets: list[Scenario]) -> None:
        runs = {
            key_of(fleet, self._seed, self._aim.method): (fleet, self._seed) for fleet in fleets
        }
        self._done = len(self.points)
        self._expected = max(
            self._expected or len(runs) + _USUAL_REFINEMENTS, self._done + len(runs) + 1
        )
        rows = complete(self._folder / TABLE, runs, self._launch, again=self._again)
        for fleet, row in zip(fleets, rows, strict=True):
            if row["status"] != "done":
                raise SolverError(
                    f"the run with {fleet.num_agents} robots failed: {row['message']}"
                )
            self.points[fleet.num_agents] = point_of(fleet.num_agents, row, self._folder / TABLE)

    def design(self, fleet: Scenario | None) -> Design:
        """The design of a size that has been measured."""
        assert fleet is not None
        key = key_of(fleet, self._seed, self._aim.method)
        if not self._file(key).exists():  # Someone deleted it. The same seed makes it again.
            return design_scenario(fleet, seed=self._seed)
        design = load_design(self._file(key))
        if fleet.fleet and fleet.fleet.release:  # The file only names a user's dispatcher.
            design = replace(
                design, scenario=with_dispatcher(design.scenario, fleet.fleet.dispatch)
            )
        return with_policy(design, fleet.settings.policy) if fleet.settings.policy else design

    def _file(self, key: str, kind: str = "") -> Path:
        return self._folder / _DESIGNS / f"{key}{kind}.npz"

    def _launch(self, todo: Runs) -> workers.Results:
        (self._folder / _DESIGNS).mkdir(exist_ok=True)
        self.fresh += len(todo)
        for key in todo if self._again else ():
            self._file(key, ".checkpoint").unlink(missing_ok=True)
        measure = partial(_measured, self._aim)
        ended = workers.on_ray(measure, todo, self._address) if self._address else self._here(todo)
        for key, result in ended:
            if not isinstance(result, str):
                design, result = result
                design.save(self._file(key))
            yield key, result
            self._file(key, ".checkpoint").unlink(missing_ok=True)
            self._done += 1
            self._tell(0.0)

    def _here(self, todo: Runs) -> Iterator[tuple[str, tuple[Design, Row]]]:
        """One size after another. Each spreads its own work over the cores."""

        def watch(progress: Progress) -> None:
            self._tell(0.8 * progress.share_done)

        for key, run in todo.items():
            yield key, _measured(self._aim, *run, watch, self._file(key, ".checkpoint"))

    def _tell(self, share: float) -> None:
        if self._callback:
            self._callback(int(100 * (self._done + share)), 100 * self._expected)


def _measured(
    aim: Aim,
    fleet: Scenario,
    seed: int,
    callback: Callback | None = None,
    checkpoint: Path | None = None,
) -> tuple[Design, Row]:
    started = time.perf_counter()
    design = design_scenario(fleet, seed=seed, callback=callback, checkpoint=checkpoint)
    flat, designed = aim.flat_and_designed(design)
    if not design.live and aim.is_better(flat, designed):
        prices = Costs(np.full(fleet.grid.num_links, fleet.unit))
        design, designed = replace(design, costs=prices), flat
    sides = {"before" if is_flat(fleet.costs) else "flat": flat, "after": designed}
    row = fleet_figures(sides)
    for side, made in sides.items():
        row |= {f"{side}_{name}": value for name, value in aim.cells(made).items()}
    return design, row_of(design, row, started)
