"""The output folder of a design or a simulation."""

import json
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from designer import InputError
from gridroute_env.files.atomic import DRAFT, atomic
from gridroute_env.files.folders import claimed
from gridroute_env.files.ggo import write_guidance
from gridroute_env.files.prices import write_prices
from gridroute_env.files.text import PathName
from gridroute_env.runs.simulation import Simulation
from gridroute_env.study.design import Design

DATA = ("design.npz", "prices.csv", "report.json")
MEDIA = ("before_after.png", "rollout.gif", "report.html")
OF_A_FLEET, OF_A_SIMULATION = ("guidance.json",), ("rollout.npz", "waiting.png")
CHECKPOINT = "checkpoint.npz"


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


def is_demo(folder: Path) -> bool:
    """Whether `gridroute demo` wrote what is in `folder`."""
    return _earlier_report(folder).get("demo") is True


def _earlier_report(folder: Path) -> dict[str, object]:
    with suppress(OSError, ValueError):
        if isinstance(report := json.loads((folder / "report.json").read_bytes()), dict):
            return report
    return {}


def write_results(
    design: Design | Simulation, folder: PathName, *, media: bool = True, force: bool = False
) -> list[Path]:
    """Write the data files of a design or a simulation and, with `media`, the pictures.

    Earlier results in `folder` are replaced only with `force`. Returns the paths.
    """
    with claimed(folder) as out:
        if not force:
            extra = OF_A_SIMULATION if isinstance(design, Simulation) else OF_A_FLEET
            refuse_to_replace(out, *extra * bool(design.scenario.fleet))
        paths = [*write_data(design, out), write_report(design, out)]
        return paths + (write_media(design, out) if media else [])


def refuse_a_design(folder: Path) -> None:
    """A simulation is quickly made again, and a design is not, so one never replaces the other."""
    if (folder / "design.npz").exists():
        raise InputError(f"{folder} holds a design; write the simulation to another folder")


def write_data(made: Design | Simulation, folder: Path) -> list[Path]:
    """The data files, which need no report. None replaces an earlier one until all are complete."""
    scenario, costs, writers = made.scenario, made.costs, dict[str, Callable[[Path], object]]()
    if isinstance(made, Simulation):
        refuse_a_design(folder)
        writers["rollout.npz"] = made.rollout.save
    else:
        writers["design.npz"] = made.save
        writers["prices.csv"] = lambda path: write_prices(path, scenario.grid, costs.b, costs.waits)
        if (fleet := scenario.fleet) and costs.b.ndim == 1:
            floor = scenario.name, scenario.grid, fleet
            writers["guidance.json"] = lambda path: write_guidance(path, *floor, costs)
    for stale in folder.glob(f"{DRAFT}*"):  # Left by a run that was killed.
        stale.unlink(missing_ok=True)
    with ExitStack() as stack:
        for name, write in writers.items():
            write(stack.enter_context(atomic(folder / name)))
        for name in _written_before(folder).difference(writers):
            (folder / name).unlink(missing_ok=True)
    return [folder / name for name in writers]


def write_report(made: Design | Simulation, folder: Path, demo: bool = False) -> Path:
    """report.json. For a fleet's design it takes many runs, so it comes after the data."""
    report = {**made.report, **({"demo": True} if demo else {})}
    with atomic(folder / "report.json") as path:
        path.write_text(json.dumps(report, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    return folder / "report.json"


def _written_before(folder: Path) -> set[str]:
    """Files that would show an earlier result. Beside any other, these names are the user's."""
    earlier = _earlier_report(folder)
    simulated, for_a_fleet = "throughput" in earlier, "crisscross" in earlier
    return {"report.json", *MEDIA, *OF_A_SIMULATION * simulated, *OF_A_FLEET * for_a_fleet}


def write_media(made: Design | Simulation, folder: Path) -> list[Path]:
    """The still, the animation, and the page with the player."""
    from gridroute_env.outputs.export import export  # pygame loads only to draw.

    still = "waiting.png" if isinstance(made, Simulation) else "before_after.png"
    paths = [folder / name for name in (still, "rollout.gif", "report.html")]
    for path in paths:
        export(made, path)
    return paths
