"""One function for each command. Each returns whether it met its target.

What draws is imported where it is needed, so that a refusal need not wait for pygame to load.
"""

import sys
import warnings
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from tqdm import tqdm

from designer import InputError
from designer.toolkit import STOPPED
from gridroute_env.cli.parser import SETTINGS
from gridroute_env.cli.progress import watching
from gridroute_env.files.atomic import set_aside
from gridroute_env.files.folders import claimed
from gridroute_env.files.loading import load_scenario
from gridroute_env.outputs import results
from gridroute_env.study import sweep as sweeps
from gridroute_env.study.design import Design, design_scenario, load_design, solve_scenario
from gridroute_env.study.sweep_table import pending
from gridroute_env.world.scenario import Scenario


def demo(args: Namespace) -> bool:
    """Design, write, and open the viewer if there is a display."""
    from gridroute_env.pictures.window import has_display
    from gridroute_env.windows import viewer

    scenario = load_scenario(args.name)
    with claimed(args.out) as folder:
        if not (args.force or results.is_demo(folder)):
            results.refuse_to_replace(folder)
        with watching(scenario.name) as watch:
            made = design_scenario(scenario, callback=watch)
        _report(made, folder, args, demo=True)
    if not args.no_window:
        if has_display():
            viewer.show(made)
        elif not args.no_media:
            print(f"No display, so no window. Open {folder / 'report.html'} to see the pictures.")
    return made.converged


def design(args: Namespace) -> bool:
    """Design with checkpoints, and write the results."""
    scenario = _scenario(args)
    with claimed(args.out) as folder:
        checkpoint = folder / results.CHECKPOINT
        resuming = args.resume and checkpoint.exists()
        if not (resuming or args.force):
            if args.resume and (folder / "report.json").exists():
                raise InputError(f"there is nothing to resume: the design in {folder} is finished")
            results.refuse_to_replace(folder, (results.CHECKPOINT, *results.DATA, *results.MEDIA))
        options = {**_settings(args), "frozen": args.freeze, "seed": args.seed}
        with nullcontext() if resuming else set_aside(checkpoint), watching(scenario.name) as watch:
            made = design_scenario(scenario, callback=watch, checkpoint=checkpoint, **options)
        stopped = made.message.startswith(STOPPED)
        args.no_media |= stopped
        _report(made, folder, args)
        if stopped:
            print("This is the best design so far. Repeat the command with --resume to go on.")
        else:
            checkpoint.unlink(missing_ok=True)
    return made.converged and not stopped


def solve(args: Namespace) -> bool:
    """Report the equilibrium, and write it if there is a folder."""
    scenario = _scenario(args)
    with claimed(args.out) if args.out else nullcontext() as folder:
        if folder and not args.force:
            results.refuse_to_replace(folder)
        _report(solve_scenario(scenario, args.seed), folder, args)
    return True


def show(args: Namespace) -> bool:
    """Export, or open the viewer."""
    from gridroute_env.outputs.export import check_format, export
    from gridroute_env.windows import viewer

    for path in args.export or ():
        check_format(path)
    loaded = load_design(args.design)
    for path in args.export or ():
        export(loaded, path, args.width)
        print(f"Wrote {path}")
    if not args.export:
        print(loaded, flush=True)
        viewer.show(loaded)
    return True


def edit(args: Namespace) -> bool:
    """Open the editor."""
    from gridroute_env.windows import editor

    editor.edit(args.scenario, args.out, tuple(args.size))
    return True


def paper(args: Namespace) -> bool:
    """Write the paper's figures."""
    from gridroute_env.outputs.paper import paper_figures

    with claimed(args.out) as folder:
        _list(folder, paper_figures(folder))
    return True


def sweep(args: Namespace) -> bool:
    """Run a sweep. It misses its target if any run fails."""
    options = {name: getattr(args, name) for name in ("scen", "agents", "processes", "address")}
    grid = {k: v if isinstance(v, list) else [v] for k, v in _settings(args).items()}
    with tqdm(unit="run", disable=None) as bar, warnings.catch_warnings():
        warnings.showwarning = lambda words, *_, **__: bar.write(f"gridroute: {words}", sys.stderr)

        def watch(done: int, total: int) -> None:
            bar.total = total
            bar.update()

        rows = sweeps.sweep(args.scenarios, args.out, grid, args.seeds, callback=watch, **options)
    failed = [row for row in rows if row["status"] != "done"]
    places = " and ".join(str(p) for p in (args.out, pending(Path(args.out))) if Path(p).exists())
    print(f"{len(rows) - len(failed)} of {len(rows)} runs are done, in {places}")
    for row in failed:
        print(f"failed: {row['scenario']}, seed {row['seed']}: {row['message']}")
    return not failed


def _scenario(args: Namespace) -> Scenario:
    options = {name: getattr(args, name) for name in ("scen", "agents", "seed", "costs")}
    return load_scenario(args.scenario, **options)


def _settings(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in SETTINGS if getattr(args, name) is not None}


def _report(made: Design, folder: Path | None, args: Namespace, demo: bool = False) -> None:
    # The data go to disk first, so that nothing after this can lose them.
    paths = results.write_data(made, folder, demo) if folder else []
    print(f"\n{made}\n\n{made.scenario.name}: {made.message}.", flush=True)
    if folder:
        _list(folder, paths + ([] if args.no_media else results.write_media(made, folder)))


def _list(folder: Path, paths: list[Path]) -> None:
    print(f"Wrote to {folder}: {', '.join(path.name for path in paths)}", flush=True)
