"""The arguments. Nothing heavy is imported here, so --help answers at once."""

import argparse
import re
from importlib.metadata import version
from typing import Any, NoReturn

BUILT_IN = "paper-3x3, paper-5x5, warehouse, rooms, maze, random, tunnel, fleet, turning"
SCENARIO = (
    f"a .toml, .map, .scen, .json or .yaml file, maps.yaml:NAME, a floor in a picture or a "
    f"table, or a built-in name: {BUILT_IN}"
)

# The [design] settings that have a flag: its type, what to call its value, and its help.
SETTINGS: dict[str, tuple[Any, Any, str]] = {
    "objective": (
        str,
        "O",
        "routes, collisions, lanes, total-cost, or a sum: 'collisions+0.1*lanes'; "
        "for a fleet, throughput",
    ),
    "prices": (str, "P", "shared or per-agent"),
    "price_bounds": (float, ("LOW", "HIGH"), "the range of every price"),
    "interaction_budget": (
        float,
        "RHO",
        "the largest norm of the designed C; 0 designs prices only",
    ),
    "length_weight": (float, "W", "what each link of extra length adds to the objective"),
    "method": (str, "M", "auto (the default), paper or least-change"),
    "margin": (float, "X", "how much more each agent's next-best route must cost"),
    "smoothing": (float, "LAMBDA", "the weight of the entropy; auto needs none"),
    "step_size": (float, "ALPHA", "auto needs none"),
    "max_iterations": (int, "N", "the most updates to make"),
    "tolerance": (float, "X", "stop once the objective is below this"),
    "lean": (bool, None, "end with the least change that keeps the routes (the default), or not"),
    "policy": (
        str,
        "P",
        "a fleet's planner: yielding (the default), plain, lookahead, or your own as module:name",
    ),
    "delay": (float, "P", "the probability that a robot of a fleet is held up for a step"),
    "effort": (float, "X", "the amount of work on a fleet's design (default: 1)"),
    "live": (bool, None, "design a fleet's prices to follow the traffic: b and C together"),
    "one_way": (bool, None, "design one-way rules for a fleet, in place of prices"),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(allow_abbrev=False, **options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse an unknown flag in the command that got it, which knows its own flags."""
        namespace, unknown = super().parse_known_args(args, namespace)
        for flag in (word.split("=")[0] for word in unknown if word.startswith("--")):
            from designer.toolkit import suggestion  # It is slow to load, so only on an error.

            flags = [name for action in self._actions for name in action.option_strings]
            if meant := suggestion(flag, flags):
                self.exit(2, f"gridroute: error: unknown flag {flag}; did you mean {meant}?\n")
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return namespace, unknown

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gridroute: error: {message}; see `{self.prog} --help`\n")


def _add_cell_size(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--cell-size",
        type=float,
        metavar="X",
        help="the side of a cell: in pixels for a picture, in metres for a ROS map",
    )


def _add_drawing(command: argparse.ArgumentParser) -> None:
    _add_cell_size(command)
    command.add_argument(
        "--crop",
        type=int,
        nargs=4,
        metavar=("LEFT", "TOP", "RIGHT", "BOTTOM"),
        help="the part of a drawing to read: in pixels, or in a table's cells",
    )
    command.add_argument(
        "--legend",
        type=_legend_entries,
        action="extend",
        metavar="COLOUR=MARK",
        help="what a drawing's colours stand for, as in 4472c4=P,red=wall; may be repeated",
    )


def _legend_entries(text: str) -> list[tuple[str, str]]:
    entries = []
    for entry in re.split(r",(?![^(]*\))", text):  # The commas of rgb(1,2,3) part nothing.
        colour, _, mark = (part.strip() for part in entry.partition("="))
        if not (colour and mark):
            raise argparse.ArgumentTypeError(f"write COLOUR=MARK, as in 4472c4=P, not {entry!r}")
        entries.append((colour, mark))
    return entries


def _add_scenario(command: argparse.ArgumentParser) -> None:
    command.add_argument("scenario", metavar="SCENARIO", help=SCENARIO)
    command.add_argument("--scen", metavar="FILE", help="the .scen file with the agents of a .map")
    command.add_argument(
        "--agents",
        type=int,
        metavar="N",
        help="how many to take from the .scen, or to place at random",
    )
    command.add_argument("--fleet", type=int, metavar="N", help="robots with endless tasks")
    _add_drawing(command)
    _add_turning(command)
    _add_dispatch(command)
    command.add_argument(
        "--league",
        action="store_true",
        help="play a problem of the League of Robot Runners by all the rules of its year",
    )
    command.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="S",
        help="for placing agents, drawing tasks and breaking ties (default: 0)",
    )
    command.add_argument(
        "--costs",
        metavar="FILE",
        help="your own costs: prices.csv, .npz, .mat, GGO .json or WPPL .w",
    )


def _add_turning(command: argparse.ArgumentParser) -> None:
    words = "a fleet's robots have a heading, and need a step for a quarter turn"
    command.add_argument("--turning", action=argparse.BooleanOptionalAction, help=words)


def _add_dispatch(command: argparse.ArgumentParser) -> None:
    words = "who hands out released tasks: match (the default), nearest, or yours as module:name"
    command.add_argument("--dispatch", metavar="D", help=words)


def _add_lengths(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--steps", type=int, metavar="T", help="default: 1000, or until a timed log is done"
    )
    command.add_argument("--runs", type=int, metavar="R", help="default: 20, or fewer if large")


def _add_output(command: argparse.ArgumentParser, required: bool) -> None:
    command.add_argument("--out", required=required, metavar="DIR", help="the folder to write to")
    command.add_argument("--no-media", action="store_true", help="write no pictures")
    command.add_argument("--force", action="store_true", help="replace earlier results in DIR")


def _add_plan_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--map",
        metavar="FILE",
        help="the plan's map; or its instance or League problem, to check its goals or tasks too",
    )
    command.add_argument("--scen", metavar="FILE", help="the .scen file with the plan's trips")
    _add_drawing(command)
    command.add_argument(
        "--arrived",
        type=str.lower,
        choices=("stay", "vanish"),
        default="stay",
        help="what a plan's agents do once they are at their goals for good (default: stay)",
    )


def _add_settings(command: argparse.ArgumentParser, several: bool) -> None:
    title = "settings, each with one or more values" if several else "settings"
    group = command.add_argument_group(title, "They override the scenario's [design] table.")
    for name, (kind, metavar, words) in SETTINGS.items():
        pair = isinstance(metavar, tuple)
        options: dict[str, Any] = {"nargs": 2 if pair else "+" if several else None}
        if several:
            options["action"] = "append" if pair else "extend"
        options |= {"type": kind, "metavar": metavar}
        if kind is bool:
            options = {"action": argparse.BooleanOptionalAction}
        group.add_argument(f"--{name.replace('_', '-')}", help=words, **options)
    if not several:
        group.add_argument(
            "--freeze",
            type=int,
            nargs=4,
            action="append",
            metavar=("ROW", "COL", "TO_ROW", "TO_COL"),
            help="keep this link's price; may be repeated",
        )


def make_parser() -> argparse.ArgumentParser:
    """The parser of the `gridroute` command."""
    parser = _Parser(
        prog="gridroute",
        description="Design link costs so that selfish agents choose the routes you want.",
        epilog="Start with `gridroute demo`. "
        "Exit status: 0 done, 1 ran but missed its target, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"gridroute {version('gridroute')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, words: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=words, description=f"{words[0].upper()}{words[1:]}.")

    demo = command("demo", "design a built-in scenario, and show before and after")
    demo.add_argument("name", nargs="?", default="paper-3x3", metavar="NAME", help=BUILT_IN)
    _add_output(demo, required=False)
    demo.add_argument(
        "--effort", type=float, metavar="X", help="the work on a fleet's design (default: its own)"
    )
    demo.add_argument("--no-window", action="store_true", help="only write the files")
    demo.set_defaults(out="gridroute-demo")

    design = command("design", "design the costs of a scenario")
    _add_scenario(design)
    _add_output(design, required=True)
    design.add_argument(
        "--no-report",
        action="store_true",
        help="write the prices alone, with no runs and no pictures",
    )
    design.add_argument("--resume", action="store_true", help="go on from DIR's checkpoint")
    design.add_argument("--address", help="make a fleet's candidates on this Ray cluster")
    _add_settings(design, several=False)

    simulate = command("simulate", "run a fleet, or a fleet's design, and report how it does")
    _add_scenario(simulate)
    for name in ("policy", "delay"):
        kind, metavar, words = SETTINGS[name]
        simulate.add_argument(f"--{name}", type=kind, metavar=metavar, help=words)
    simulate.add_argument(
        "--live",
        action=argparse.BooleanOptionalAction,
        help="let the prices follow the traffic (default: only for a live design)",
    )
    _add_lengths(simulate)
    _add_output(simulate, required=False)

    size = command("size", "find the fewest robots that keep a throughput or a service level")
    size.add_argument("scenario", metavar="SCENARIO", help=SCENARIO)
    aim = size.add_mutually_exclusive_group(required=True)
    aim.add_argument(
        "--target", metavar="RATE", help="the goals a step to reach, or orders, as in 200/h"
    )
    aim.add_argument(
        "--within", metavar="TIME", help="the time from an order's release to its end, as in 5min"
    )
    size.add_argument(
        "--share", type=float, metavar="X", help="of the orders, for --within (default: 0.95)"
    )
    _add_output(size, required=False)
    _add_dispatch(size)
    for name in ("effort", "policy", "delay"):
        kind, metavar, words = SETTINGS[name]
        size.add_argument(f"--{name}", type=kind, metavar=metavar, help=words)
    _add_turning(size)
    _add_drawing(size)
    size.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    size.add_argument("--address", help="run on this Ray cluster; 'local' starts one")

    compare = command("compare", "run floors or sizes of fleet side by side, on the same orders")
    compare.add_argument(
        "floors",
        nargs="+",
        metavar="SCENARIO",
        help="scenarios or designs; the first is the baseline. One alone has its prices compared",
    )
    compare.add_argument("--fleet", type=int, nargs="+", metavar="N", help="sizes of fleet")
    for name in ("policy", "delay"):
        kind, metavar, words = SETTINGS[name]
        compare.add_argument(f"--{name}", type=kind, metavar=metavar, help=words)
    _add_turning(compare)
    _add_dispatch(compare)
    _add_lengths(compare)
    compare.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    compare.add_argument("--out", metavar="DIR", help="the folder to write report.json to")
    compare.add_argument("--force", action="store_true", help="replace an earlier comparison")

    graph = command("graph", "write a design as the route graph of a fleet manager")
    graph.add_argument("design", metavar="DESIGN", help="an output folder, its .npz, or a scenario")
    graph.add_argument(
        "--format",
        required=True,
        type=str.lower,
        choices=("nav2", "opentcs", "lif", "rmf"),
        help="nav2 and opentcs hold prices and one-way rules; lif and rmf only the rules",
    )
    graph.add_argument("--out", required=True, metavar="FILE", help="the file to write")
    graph.add_argument("--force", action="store_true", help="replace that file if it exists")
    _add_drawing(graph)

    solve = command("solve", "report and draw the equilibrium of given costs")
    _add_scenario(solve)
    _add_output(solve, required=False)

    check = command("check", "judge a solver's plan; the exit status is 1 if it has a fault")
    check.add_argument(
        "plan",
        metavar="PLAN",
        help="a line a step, a line an agent, a YAML schedule or a League of Robot Runners output",
    )
    _add_plan_options(check)

    show = command("show", "show a design, an episode, a solver's plan or a floor, or export it")
    show.add_argument(
        "design",
        metavar="FILE",
        help="an output folder, a design or rollout .npz, a plan, a map or a scenario",
    )
    show.add_argument("others", nargs="*", default=[], metavar="OTHER", help="to show beside it")
    _add_plan_options(show)
    show.add_argument(
        "--export",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="write these, and open no window: .png .svg .pdf .gif .mp4 .html",
    )
    show.add_argument("--policy", metavar="P", help="the planner with which to play a design")
    show.add_argument(
        "--agent", type=int, metavar="K", help="to pick out in exports; a still shows its b + C x"
    )
    show.add_argument("--width", type=int, metavar="PIXELS", help="of the exported pictures")
    show.add_argument(
        "--layers",
        nargs="+",
        metavar="NAME",
        help="what to export: agents routes desired-routes traffic prices waiting collisions",
    )
    show.add_argument(
        "--steps", type=int, nargs=2, metavar=("FIRST", "LAST"), help="the part to animate"
    )
    show.add_argument(
        "--iterations", action="store_true", help="play a design's updates: flows, prices and ψ"
    )
    show.add_argument("--titles", nargs="+", metavar="TEXT", help="one for each panel")
    show.add_argument(
        "--colours",
        nargs="+",
        metavar="COLOUR",
        help="one for each agent, such as teal or '#123456'",
    )
    show.add_argument(
        "--panels", nargs="+", metavar="NAME", help="which to draw: before, after, or any title"
    )

    edit = command("edit", "draw a scenario, design it and save it")
    edit.add_argument(
        "scenario", nargs="?", metavar="SCENARIO", help=f"a new .toml file, {SCENARIO}"
    )
    edit.add_argument("--out", metavar="FILE", help="where to save (default: the .toml file)")
    edit.add_argument(
        "--size", type=int, nargs=2, default=(9, 12), metavar=("ROWS", "COLS"), help="of a new map"
    )
    _add_cell_size(edit)

    paper = command("paper", "compute the paper's four figures")
    paper.add_argument("--out", required=True, metavar="DIR", help="the folder to write to")

    sweep = command("sweep", "design over a grid of settings and seeds, into one CSV")
    sweep.add_argument("scenarios", nargs="+", metavar="SCENARIO", help=SCENARIO)
    sweep.add_argument(
        "--out", required=True, metavar="FILE", help="the CSV; done runs are skipped"
    )
    sweep.add_argument("--scen", metavar="FILE", help="the .scen file with the agents of a .map")
    sweep.add_argument("--agents", type=int, nargs="+", metavar="N", help="numbers of agents")
    sweep.add_argument("--fleet", type=int, nargs="+", metavar="N", help="sizes of fleet")
    _add_turning(sweep)
    sweep.add_argument("--seeds", type=int, nargs="+", default=[0], metavar="S", help="default: 0")
    sweep.add_argument("--processes", type=int, metavar="N", help="default: one for each core")
    sweep.add_argument("--address", help="run on this Ray cluster; 'local' starts one")
    _add_drawing(sweep)
    _add_settings(sweep, several=True)
    return parser
