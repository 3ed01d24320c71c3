"""The output folder of a design, a simulation or a sizing."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from designer import InputError
from gridroute_env.files.costs.prices import write_prices, write_rules
from gridroute_env.files.costs.wppl import write_weights
from gridroute_env.files.floors.ggo import write_guidance
from gridroute_env.files.plans.league_output import LEAGUE_FILE
from gridroute_env.files.text.atomic import DRAFT, atomic
from gridroute_env.files.text.folders import claimed
from gridroute_env.files.text.reading import PathName
from gridroute_env.runs.simulation import Simulation
from gridroute_env.runs.task_files import TASKS_FILE
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.guidance import turn_prices
from gridroute_env.sim.motion import motion_on
from gridroute_env.study.compare import Comparison
from gridroute_env.study.design import Design
from gridroute_env.study.size import TABLE
from gridroute_env.study.sizing import Sizing

DATA = ("design.npz", "prices.csv", "report.json")
MEDIA = ("before_after.png", "rollout.gif", "report.html")
GUIDANCE, WEIGHTS = "guidance.json", "weights.w"
CHECKPOINT = "checkpoint.npz"
SIZES_CHART, SERVICE_CHART = "sizes.png", "service.png"
RULES, SHEETS = "rules.csv", ("rules.pdf", "rules.png")
SIZING_FILES = GUIDANCE, SIZES_CHART, SERVICE_CHART
# What each kind of result writes beside `DATA` and `MEDIA`, what robots that turn add, and what
# released tasks do.
_MORE_FILES = {
    "trips": ((), (), ()),
    "fleet": ((GUIDANCE,), (WEIGHTS,), ()),
    "simulation": (("rollout.npz", "waiting.png"), (LEAGUE_FILE,), (TASKS_FILE, SERVICE_CHART)),
    "sizing": ((GUIDANCE, SIZES_CHART), (WEIGHTS,), (SERVICE_CHART,)),
}
# Reports from before 0.4.0 do not state their kind. Each had a key that no other had.
_KINDS_BY_KEY = {"sizes": "sizing", "throughput": "simulation", "crisscross": "fleet"}
Result = Design | Simulation | Sizing
Writers = dict[str, Callable[[Path], object]]


def refuse_to_replace(folder: Path, *more: str) -> None:
    """Refuse a folder that holds earlier results, or any of `more` files."""
    for name in (*more, *DATA, *MEDIA):
        if (folder / name).exists():
            advice = (
                "--resume goes on from it, and --force starts again"
                if name == CHECKPOINT
                else "use --force to replace it, or another --out"
            )
            raise InputError(f"{folder / name} is there already; {advice}")


def more_files(scenario: Scenario, simulated: bool = False) -> tuple[str, ...]:
    """What a design or a simulation of `scenario` writes beside `DATA` and `MEDIA`."""
    kind = "simulation" if simulated else "fleet" if scenario.fleet else "trips"
    is_released = simulated and bool(scenario.fleet and scenario.fleet.release)
    return _more_files(kind, scenario.turning, is_released)


def _more_files(kind: str, turning: bool, is_released: bool) -> tuple[str, ...]:
    always, if_turning, if_released = _MORE_FILES.get(kind, ((), (), ()))
    return always + if_turning * turning + if_released * is_released


def is_demo(folder: Path) -> bool:
    """Whether `gridroute demo` wrote what is in `folder`."""
    return _earlier_report(folder).get("demo") is True


def is_sizing(folder: Path) -> bool:
    """Whether `gridroute size` wrote what is in `folder`. Its table and designs keep all of it."""
    unfinished = not (folder / "report.json").exists()
    return (folder / TABLE).exists() and (unfinished or _earlier_report(folder)["kind"] == "sizing")


def _earlier_report(folder: Path) -> dict[str, Any]:
    """The report.json in `folder`. It has a "kind" and "turning", even if there is none."""
    report = {}
    with suppress(OSError, ValueError):
        if isinstance(found := json.loads((folder / "report.json").read_bytes()), dict):
            report = found
    kind = next((kind for key, kind in _KINDS_BY_KEY.items() if key in report), "")
    figures = report.get("crisscross", report)
    turning = kind == "sizing" or (isinstance(figures, dict) and "turns" in figures)
    return {"kind": kind, "turning": turning, **report}


def write_results(
    design: Result,
    folder: PathName,
    *,
    media: bool = True,
    force: bool = False,
    report: bool = True,
) -> list[Path]:
    """Write the data files of a design, simulation or sizing and, with `media`, the pictures.

    Without `report`, there is no report.json and no picture, so a fleet's design is not run.
    Earlier results in `folder` are replaced only with `force`. Returns the paths.

    >>> import gridroute_env as gr
    >>> paths = gr.write_results(gr.design_scenario("paper-3x3"), "out", media=False)
    >>> [path.name for path in paths]
    ['design.npz', 'prices.csv', 'report.json']
    """
    with claimed(folder) as out:
        if not (force or (isinstance(design, Sizing) and is_sizing(out))):
            refuse_to_replace(out, *more_files(design.scenario, isinstance(design, Simulation)))
        paths = write_data(design, out)
        if report:
            paths += [write_report(design, out), *(write_media(design, out) if media else [])]
        return paths


def refuse_a_design(folder: Path) -> None:
    """A simulation is quickly made again, and a design is not, so one never replaces the other."""
    if (folder / "design.npz").exists():
        raise InputError(f"{folder} holds a design; write the simulation to another folder")


def refuse_other_results(folder: Path) -> None:
    """A comparison writes only report.json, which must not come to stand beside other results."""
    has_other = _earlier_report(folder)["kind"] not in ("", "comparison")
    if has_other or (folder / "design.npz").exists():
        raise InputError(f"{folder} holds other results; write the comparison to another folder")


def write_data(made: Result, folder: Path) -> list[Path]:
    """The data files, which need no report. None replaces an earlier one until all are complete."""
    if isinstance(made, Simulation):
        refuse_a_design(folder)
        writers = made.writers()
    else:
        writers = _design_writers(made.design if isinstance(made, Sizing) else made)
    for stale in folder.glob(f"{DRAFT}*"):  # Left by a run that was killed.
        stale.unlink(missing_ok=True)
    with ExitStack() as stack:
        for name, write in writers.items():
            write(stack.enter_context(atomic(folder / name)))
        for name in _written_before(folder).difference(writers):
            (folder / name).unlink(missing_ok=True)
    return [folder / name for name in writers]


def _design_writers(made: Design) -> Writers:
    scenario, costs = made.scenario, made.costs
    grid, fleet = scenario.grid, scenario.fleet
    turns = costs.turns
    if scenario.turning:  # Those that the robots pay, whether they are posted or not.
        turns = turn_prices(motion_on(grid, scenario.layout.open_links), costs)
    writers: Writers = {
        "design.npz": made.save,
        "prices.csv": lambda path: write_prices(path, grid, costs.b, costs.waits, turns),
    }
    if fleet and made.rules is not None:
        writers[RULES] = lambda path: write_rules(path, fleet.forbidden)
    if fleet and costs.b.ndim == 1:
        writers[GUIDANCE] = lambda path: write_guidance(
            path, scenario.name, grid, fleet, costs, bool(made.live)
        )
        if fleet.turning and turns is not None:
            writers[WEIGHTS] = lambda path: write_weights(
                path, grid, costs.b, turns, fleet.forbidden
            )
    return writers


def write_report(made: Result | Comparison, folder: Path, demo: bool = False) -> Path:
    """report.json. For a fleet's design it takes many runs, so it comes after the data."""
    report = {**made.report, **({"demo": True} if demo else {})}
    with atomic(folder / "report.json") as path:
        path.write_text(json.dumps(report, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    return folder / "report.json"


def _written_before(folder: Path) -> set[str]:
    """Files that would show an earlier result. Beside any other, these names are the user's."""
    earlier = _earlier_report(folder)
    traits = bool(earlier["turning"]), "service_time" in earlier
    of_rules = (RULES, *SHEETS) * ("share_of_gain" in earlier)
    return {"report.json", *MEDIA, *of_rules, *_more_files(str(earlier["kind"]), *traits)}


def write_media(made: Result, folder: Path) -> list[Path]:
    """The still, the animation, and the page with the player."""
    from gridroute_env.outputs.export import export  # pygame loads only to draw.

    charts, names = {}, ["before_after.png", "rollout.gif", "report.html"]
    if isinstance(made, Sizing):
        first, *over_time = made.story().charts
        charts = {SIZES_CHART: [first], SERVICE_CHART: over_time}
        names = ["report.html", "before_after.png"]
    elif isinstance(made, Simulation):
        charts = {SERVICE_CHART: list(made.story().charts)} if made.scenario.is_timed else {}
        names[0] = "waiting.png"
    charts = {name: plots for name, plots in charts.items() if plots}
    for name, plots in charts.items():
        from gridroute_env.pictures.charts import chart_png  # So does Matplotlib.

        with atomic(folder / name) as draft:
            draft.write_bytes(chart_png(*plots))
    sheets = SHEETS if isinstance(made, Design) and made.rules is not None else ()
    for name in sheets:
        _write_sheet(made, folder / name)
    for name in names:
        export(made, folder / name)
    return [folder / name for name in (*charts, *sheets, *names)]


def _write_sheet(made: Result, path: Path) -> None:
    from gridroute_env.pictures.sheet import Sheet, sheet_figure
    from gridroute_env.pictures.surfaces.vector import save_figure

    scenario = made.scenario
    assert scenario.fleet is not None
    story = made.story()
    verdict = [story.answer, *(one for one in story.warnings if one.startswith("Warning"))]
    caption = f"For {scenario.num_agents:,} robots: {' '.join(verdict)}"
    floor = scenario.grid, scenario.fleet.forbidden, scenario.places
    sheet = Sheet(f"{scenario.name}: one-way rules", caption, *floor, scenario.cell_metres)
    with atomic(path) as draft:
        save_figure(sheet_figure(sheet), draft, path.suffix[1:], dpi=150)
