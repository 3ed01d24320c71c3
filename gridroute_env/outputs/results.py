"""The output folder of a design."""

import json
from contextlib import ExitStack, suppress
from pathlib import Path

from designer import InputError
from gridroute_env.files.atomic import DRAFT, atomic, write_text
from gridroute_env.files.folders import claimed
from gridroute_env.files.prices import write_prices
from gridroute_env.files.text import PathName
from gridroute_env.study.design import Design

DATA = ("design.npz", "prices.csv", "report.json")
MEDIA = ("before_after.png", "rollout.gif", "report.html")
CHECKPOINT = "checkpoint.npz"


def refuse_to_replace(folder: Path, names: tuple[str, ...] = DATA + MEDIA) -> None:
    """Refuse a folder that holds any of these files."""
    for name in names:
        if (folder / name).exists():
            advice = (
                "--resume goes on from it, and --force starts again"
                if name == CHECKPOINT
                else "use --force to replace it, or another --out"
            )
            raise InputError(f"{folder / name} is there already; {advice}")


def is_demo(folder: Path) -> bool:
    """Whether `gridroute demo` wrote what is in `folder`."""
    with suppress(OSError, ValueError, AttributeError):
        return json.loads((folder / "report.json").read_bytes()).get("demo") is True
    return False


def write_results(
    design: Design, folder: PathName, *, media: bool = True, force: bool = False
) -> list[Path]:
    """Write design.npz, prices.csv, report.json and, with `media`, the pictures.

    An earlier design in `folder` is replaced only with `force`. Returns the paths.
    """
    with claimed(folder) as out:
        if not force:
            refuse_to_replace(out)
        return write_data(design, out) + (write_media(design, out) if media else [])


def write_data(design: Design, folder: Path, demo: bool = False) -> list[Path]:
    """The three data files. None replaces an earlier one until all are complete."""
    report = {**design.report, "demo": True} if demo else design.report
    for stale in folder.glob(f"{DRAFT}*"):  # Left by a run that was killed.
        stale.unlink(missing_ok=True)
    with ExitStack() as stack:
        archive, prices, text = (stack.enter_context(atomic(folder / name)) for name in DATA)
        design.save(archive)
        write_prices(prices, design.scenario.grid, design.costs.b)
        text.write_text(json.dumps(report, indent=1, allow_nan=False) + "\n", encoding="utf-8")
        for name in MEDIA:  # They show the earlier design.
            (folder / name).unlink(missing_ok=True)
    return [folder / name for name in DATA]


def write_media(design: Design, folder: Path) -> list[Path]:
    """The still, the animation, and the page that holds both."""
    # pygame and Matplotlib load only to draw.
    from gridroute_env.outputs.export import export
    from gridroute_env.outputs.page import page_of

    still, animation, page = paths = [folder / name for name in MEDIA]
    export(design, still)
    export(design, animation)
    write_text(page, page_of(design, animation.read_bytes(), still.read_bytes()))
    return paths
