"""One function for each command. Each returns whether it met its target.

What draws is imported where it is needed, so that a refusal need not wait for pygame to load.
"""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from tqdm import tqdm

from designer import InputError
from designer.toolkit import STOPPED
from gridroute_env.cli.parser import SETTINGS
from gridroute_env.cli.progress import counting, watching
from gridroute_env.control.setup import fleet_setup, holds_design, is_stored_design
from gridroute_env.files.floors.floor import Floor
from gridroute_env.files.instances.loading import load_scenario
from gridroute_env.files.maps import load_floor
from gridroute_env.files.text.atomic import set_aside
from gridroute_env.files.text.folders import claimed
from gridroute_env.files.text.formats import drawing_kind
from gridroute_env.files.text.warning import warning_once
from gridroute_env.outputs import results
from gridroute_env.outputs.graph import save_graph
from gridroute_env.pictures.surfaces.errors import DrawingError
from gridroute_env.runs import simulation
from gridroute_env.runs.plans import Plan, load_plan
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.users_code import is_from_user
from gridroute_env.study import compare as comparisons, size as sizes, sweep as sweeps
from gridroute_env.study.design import Design, design_scenario, solve_scenario, with_policy
from gridroute_env.study.subjects import subject_of
from gridroute_env.study.sweep_table import SIGNS_OF_TROUBLE, pending


def demo(args: Namespace) -> bool:
    """Design, write, and open the viewer if there is a display."""
    scenario = load_scenario(args.name)
    if args.effort is not None and not scenario.fleet:
        raise InputError(
            f"--effort is for a fleet, as in `demo fleet`; {scenario.name} has single trips"
        )
    with claimed(args.out) as folder:
        if not (args.force or results.is_demo(folder)):
            results.refuse_to_replace(folder, *results.more_files(scenario))
        with watching(scenario) as watch:
            made = design_scenario(scenario, callback=watch, effort=args.effort)
        _report(made, folder, args, demo=True)
    if not args.no_window:
        with _without_pictures("no window"):
            from gridroute_env.pictures.surfaces.window import has_display
            from gridroute_env.windows import viewer

            if has_display():
                viewer.show(made)
            elif not args.no_media:
                page = folder / "report.html"
                print(f"No display, so no window. Open {page} to see the pictures.")
    return made.converged


def design(args: Namespace) -> bool:
    """Design with checkpoints, and write the results."""
    scenario = _scenario(args)
    with claimed(args.out) as folder:
        checkpoint = folder / results.CHECKPOINT
        resuming = args.resume and checkpoint.exists()
        if not (resuming or args.force):
            if args.resume and (folder / "design.npz").exists():
                raise InputError(f"there is nothing to resume: the design in {folder} is finished")
            more = results.more_files(scenario)
            results.refuse_to_replace(folder, results.CHECKPOINT, *more)
        options = {"frozen": args.freeze, "seed": args.seed, "address": args.address}
        options |= _settings(args)
        with (
            _keeping_finished_work(folder),
            nullcontext() if resuming else set_aside(checkpoint),
            watching(scenario) as watch,
        ):
            made = design_scenario(scenario, callback=watch, checkpoint=checkpoint, **options)
        stopped = made.message.startswith(STOPPED)
        args.no_media |= stopped
        if args.no_report:
            print(f"{scenario.name}: {made.message}. To measure it: gridroute simulate {folder}")
            _list(folder, results.write_data(made, folder))
        else:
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


def simulate(args: Namespace) -> bool:
    """Run a fleet, and write the results if there is a folder."""
    source: Any = args.scenario
    costs = None
    if is_stored_design(source) or holds_design(args.costs):
        costs, args.costs = args.costs, None
    if not is_stored_design(source):
        if args.fleet is None:  # Only fleets are simulated, so agents are robots.
            args.fleet = args.agents
            args.agents = None
        source = _scenario(args)
        args.fleet = None
    elif args.scen:
        raise InputError(f"{source} is a design, which has its own map")
    options = {name: getattr(args, name) for name in ("policy", "delay", "steps", "runs", "seed")}
    sizing = {
        name: getattr(args, name) for name in ("fleet", "agents", "turning", "dispatch", "league")
    }
    with claimed(args.out) if args.out else nullcontext() as folder:
        if folder:
            results.refuse_a_design(folder)
        if folder and not args.force:
            scenario = fleet_setup(source, None, "simulate", **sizing).scenario
            results.refuse_to_replace(folder, *results.more_files(scenario, simulated=True))
        with _keeping_finished_work(folder), counting("simulating") as watch:
            made = simulation.simulate(
                source, costs, callback=watch, live=args.live, **sizing, **options
            )
        _report(made, folder, args)
    return True


def compare(args: Namespace) -> bool:
    """Print the table, and write its figures if there is a folder."""
    floors = args.floors if len(args.floors) > 1 else args.floors[0]
    names = "turning", "dispatch", "delay", "steps", "runs", "seed"
    options = {name: getattr(args, name) for name in names}
    options["fleet"] = args.fleet[0] if args.fleet and len(args.fleet) == 1 else args.fleet
    with claimed(args.out) if args.out else nullcontext() as folder:
        if folder:
            results.refuse_other_results(folder)
        if folder and not args.force:
            results.refuse_to_replace(folder)
        with counting("comparing") as watch:
            made = comparisons.compare(floors, args.policy, callback=watch, **options)
        print("", made, sep="\n", flush=True)
        if folder:
            _list(folder, [results.write_report(made, folder)])
    return True


def graph(args: Namespace) -> bool:
    """Write a route graph."""
    if Path(args.out).is_file() and not args.force:
        raise InputError(f"{args.out} exists; give another --out, or --force to replace it")
    drawing = _drawing(args)
    source = load_scenario(args.design, fleet=1, **drawing) if drawing else args.design
    save_graph(source, args.out, args.format)
    print(f"Wrote {args.out}")
    return True


def check(args: Namespace) -> bool:
    """Print a plan's table and its first faults. It misses its target if it has any."""
    plan = load_plan(args.plan, _map(args), arrived=args.arrived, scen=args.scen)
    print(plan, f"{args.plan}: {'no fault' if plan.valid else 'not valid'}.", sep="\n")
    return plan.valid


def show(args: Namespace) -> bool:
    """Export, or open the viewer."""
    from gridroute_env.outputs.export import STILLS, check_format, export
    from gridroute_env.pictures.surfaces.window import has_display
    from gridroute_env.windows import viewer

    kinds = {path: check_format(path) for path in args.export or ()}
    if not kinds and (args.layers or args.steps or args.agent is not None):
        raise InputError(
            "--layers, --steps and --agent are for --export; the viewer has keys for all"
        )
    reading = {"arrived": args.arrived, "scen": args.scen}
    with warning_once():
        map, paths = _map(args), (args.design, *args.others)
        # A floor is printed with its warnings. It is opened first, so no scenario repeats them.
        opened = {
            path: subject_of(path, map, _drawing(args), quiet=True, **reading)
            for path in sorted(paths, key=lambda path: not drawing_kind(path))
        }
    loaded = [opened[path] for path in paths]
    if args.policy:
        loaded = [
            with_policy(one, args.policy) if isinstance(one, Design) else one for one in loaded
        ]
    for one in loaded:
        if isinstance(one, Plan | Floor) or (isinstance(one, Design) and not kinds):
            print(one, flush=True)
    subject = subject_of(loaded) if args.others else loaded[0]
    some_move = not set(kinds.values()) <= set(STILLS)
    staging = {name: getattr(args, name) for name in ("iterations", "titles", "colours", "panels")}
    for path, kind in kinds.items():
        steps = None if kind in STILLS and some_move else args.steps
        drawn = {"layers": args.layers, "steps": steps, "agent": args.agent}
        export(subject, path, args.width, **drawn, **staging)
        print(f"Wrote {path}")
    if not kinds and isinstance(subject, Floor) and not has_display():
        print("No display, so no window. For a picture, add --export FILE.png.")
    elif not kinds:
        viewer.show(subject, **staging)
    return True


def edit(args: Namespace) -> bool:
    """Open the editor."""
    from gridroute_env.windows import editor

    editor.edit(args.scenario, args.out, tuple(args.size), cell_size=args.cell_size)
    return True


def paper(args: Namespace) -> bool:
    """Write the paper's figures."""
    from gridroute_env.outputs.paper import paper_figures

    with claimed(args.out) as folder:
        _list(folder, paper_figures(folder))
    return True


def sweep(args: Namespace) -> bool:
    """Run a sweep. It misses its target if any run fails."""
    names = "scen", "agents", "fleet", "turning", "processes", "address"
    options = {name: getattr(args, name) for name in names} | _drawing(args)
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
    for row in rows:
        if signs := [name for name in SIGNS_OF_TROUBLE if row.get(name) not in (None, "", "0", 0)]:
            counts = ", ".join(f"{name} = {row[name]}" for name in signs)
            fleet = f"{row['scenario']}, {row['agents']} robots"
            print(f"warning: {fleet}: of {row['runs']} runs, {counts}")
    for row in failed:
        print(f"failed: {row['scenario']}, seed {row['seed']}: {row['message']}")
    return not failed


def size(args: Namespace) -> bool:
    """Find the size of a fleet. It misses its target if no fleet reaches it."""
    names = "within", "share", "effort", "policy", "dispatch", "delay", "turning", "seed"
    options = {name: getattr(args, name) for name in (*names, "address", "force")} | _drawing(args)
    with claimed(args.out) if args.out else nullcontext() as folder:
        if folder and not (args.force or results.is_sizing(folder)):
            results.refuse_to_replace(folder, *results.SIZING_FILES)
        try:
            with counting("sizing") as watch:
                made = sizes.size(args.scenario, args.target, folder, callback=watch, **options)
            paths = []
            if folder:
                paths = [*results.write_data(made, folder), results.write_report(made, folder)]
            print("", made, "", sep="\n", flush=True)
            if folder and not args.no_media:
                with _without_pictures("no pictures"):
                    paths += results.write_media(made, folder)
        except KeyboardInterrupt:
            if folder:
                again = "Repeat the command" + " without --force" * args.force
                print(f"The work so far is in {folder}. {again} to go on.", file=sys.stderr)
            raise
        if folder:
            _list(folder, [folder / sizes.TABLE, *paths])
    return made.robots is not None


def _scenario(args: Namespace) -> Scenario:
    options = {
        name: getattr(args, name)
        for name in ("scen", "agents", "fleet", "turning", "seed", "costs", "dispatch", "league")
    }
    return load_scenario(args.scenario, **_drawing(args), **options)


def _map(args: Namespace) -> Any:
    """The map of a plan."""
    if args.map is None or not _drawing(args):
        return args.map
    return load_floor(args.map, **_drawing(args)).grid


def _drawing(args: Namespace) -> dict[str, Any]:
    """The arguments of `load_floor` that are given."""
    legend = args.legend and dict(args.legend)
    given = {"cell_size": args.cell_size, "crop": args.crop, "legend": legend}
    return {name: value for name, value in given.items() if value is not None}


def _settings(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in SETTINGS if getattr(args, name) is not None}


def _report(
    made: Design | simulation.Simulation, folder: Path | None, args: Namespace, demo: bool = False
) -> None:
    # The data go to disk first, so that nothing after this can lose them.
    paths = results.write_data(made, folder) if folder else []
    try:
        paths += [results.write_report(made, folder, demo)] if folder else []
    except BaseException:
        print(f"gridroute: no report was made, but {paths[0]} is written", file=sys.stderr)
        raise
    story = made.story()
    if isinstance(made, Design):
        answer = [story.answer] if story.answer else []
        lines = [f"{made.message}.", *answer, *story.warnings, *made.findings.legend()]
    else:
        scenario = made.scenario
        says_more_than_table = scenario.is_timed or made.league_score is not None
        lines = [made.headline()[1], *[story.answer] * says_more_than_table, *story.warnings]
    lines[0] = f"{made.scenario.name}: {lines[0]}"
    print("", made, "", *lines, sep="\n", flush=True)
    if folder and not args.no_media:
        with _without_pictures("no pictures"):
            paths += results.write_media(made, folder)
    if folder:
        _list(folder, paths)


@contextmanager
def _keeping_finished_work(folder: Path | None) -> Iterator[None]:
    """If a user's planner raises an exception, show and write what was done up to then."""
    try:
        yield
    except Exception as error:
        made = getattr(error, "finished", None) if is_from_user(error) else None
        if isinstance(made, simulation.Simulation):
            print("", made, "", f"Before the planner failed: {made.headline()[1]}", sep="\n")
            if folder:
                _list(
                    folder, [*results.write_data(made, folder), results.write_report(made, folder)]
                )
        elif made and folder:
            if not (folder / "design.npz").exists():  # An earlier design is worth more.
                _list(folder, results.write_data(made, folder))
            print("Mend the planner, and repeat the command with --resume to go on.")
        raise


@contextmanager
def _without_pictures(loss: str) -> Iterator[None]:
    """A broken pygame must not cost the work that is done."""
    try:
        yield
    except DrawingError as error:
        print(f"gridroute: {loss}: {error}", file=sys.stderr)


def _list(folder: Path, paths: list[Path]) -> None:
    print(f"Wrote to {folder}: {', '.join(path.name for path in paths)}", flush=True)
