"""The benchmarks, as Markdown tables."""

import argparse
import importlib
from functools import cache
from importlib.util import find_spec

from designer.console import spell_out

import figures
import pages
from harness import MAPS, Table

PARTS = {
    "samples": "cheap seeded figures of each planner and method, for the tests (10 seconds)",
    "fleets": "designs for throughput against the published prices (14 minutes)",
    "floors": "designs for the default policy, up to 10,000 robots (25 minutes)",
    "shelves": "designs on generated floors against crisscross (4 minutes)",
    "league": "robots that turn, against the League of Robot Runners' best scores (2 hours)",
    "orders": "service times, the dispatcher's time, and a day of 20,000 lines (10 minutes)",
    "rules": "one-way rules beside designed prices (8 minutes)",
    "incidents": "a dead robot in an aisle, beside a wall there (1 minute)",
    "crowded": "lookahead on crowded floors, and at stations (5 minutes)",
    "sillm": "lookahead@10 against SILLM, on its six small maps (12 minutes)",
    "commands": "whole designs under lookahead, with report and pictures (5 minutes)",
    "effort": "what a tenth and ten times the effort buy (20 minutes)",
    "live": "live prices with no design and designed, and their growth (45 minutes)",
    "sizing": "`gridroute size` on floors of 1,000 cells (5 minutes)",
    "simulation": "the simulator against the published table, lock-up, and speed (4 minutes)",
    "quality": "collisions, lanes and total cost on public maps, and CMA-ES (7 minutes)",
    "roads": "polynomial costs and tolls on Sioux Falls (2 minutes)",
    "solvers": "solvers against the dense algorithm, Clarabel and SuperLU (2 minutes)",
    "controller": "the Controller beside simulate, and the time of its step (4 minutes)",
    "learners": "PPO steers robots, and sets prices; needs the extra sb3 (25 minutes)",
    "imitation": "three trainings of imitate.py; needs the extra torch (90 minutes)",
    "stepping": "the environment against POGEMA, which gets a virtual environment (2 minutes)",
    "release": "the simulator and stepping beside the release f9bb4e5 (6 minutes)",
    "slots": "AgentVectorEnv against BatchedEnv and SuperSuit; needs the extra sb3 (30 seconds)",
    "growth": "time and memory by agents and by map size, and where the time goes (1 minute)",
    "player": "the player's size and frame rate; needs Chromium and the extra browser (3 minutes)",
    "answers": "how soon --help and a refusal come (20 seconds)",
    "scale": "whole commands, up to 1,000 agents, and the viewer's frame rate (6 minutes)",
}
EXTRAS = {"slots": "sb3", "learners": "sb3", "imitation": "torch"}
MODULE_OF = {"sb3": "supersuit", "torch": "torch"}
WITHOUT_DATA = {
    "samples",
    "shelves",
    "rules",
    "incidents",
    "crowded",
    "sizing",
    "learners",
    "answers",
}


def tables_of(name: str) -> list[Table]:
    """The tables of a part, or the one that "part.table" names."""
    part = name.partition(".")[0]
    if part not in PARTS:
        raise LookupError(f"the parts are {', '.join(PARTS)}")
    own = [one for one in vars(importlib.import_module(part)).values() if isinstance(one, Table)]
    named = [table for table in own if name in (part, table.name)]
    if not named:
        raise LookupError(f"the tables of {part} are {', '.join(table.name for table in own)}")
    return named


def chosen(names: list[str], words: list[str]) -> list[tuple[Table, list[str]]]:
    """Tables, each with the labels that hold any of `words`, or with all if there are none."""
    tables = [table for name in names for table in tables_of(name)]
    for word in words:
        if not any(word in label for table in tables for label in table.cases):
            raise LookupError(f"no row has {word!r} in its label; --list shows the labels")
    work = [
        (table, [label for label in table.cases if any(word in label for word in words or [""])])
        for table in tables
    ]
    return [(table, labels) for table, labels in work if labels]


def part_of(table: Table) -> str:
    return table.work.__module__


@cache
def prepare(part: str) -> None:
    """A part that takes times may have a function that compiles its kernels first."""
    getattr(importlib.import_module(part), "prepare", lambda: None)()


def run(work: list[tuple[Table, list[str]]], save: bool) -> None:
    origin = {"machine": figures.machine()}
    print(origin["machine"])
    if save:
        origin["commit"] = figures.commit()
        pages.publish()  # A fault in a page's marks must show before the long work, not after it.
    for table, labels in work:
        extra = EXTRAS.get(part_of(table))
        if extra and not find_spec(MODULE_OF[extra]):
            print(f"\n{table.name} needs the extra {extra}, and is passed over.")
            continue
        prepare(part_of(table))
        print(f"\n{table.name}\n\n{pages.head(table.columns)}", flush=True)
        rows = []
        for label in labels:
            rows.append({"cells": table.row(label), **origin})
            print(pages.line(rows[-1]["cells"]), flush=True)
            if save:
                pages.publish((table, rows[-1]))
        for mean in pages.rows_of(figures.entry_of(table, rows))[len(rows) :]:
            print(pages.line(mean.values()))


def main(words: list[str] | None = None) -> None:
    listing = "\n".join(f"{name:10} {about}" for name, about in PARTS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help="a part, or PART.TABLE; default: all")
    add("--only", nargs="+", default=[], metavar="WORD", help="rows whose label holds any of these")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--save", action="store_true", help=f"write each row to {figures.FILE} and to the pages")
    add("--list", action="store_true", help="name the tables and rows, and measure nothing")
    add("--pages", action="store_true", help="rewrite the pages' tables, and measure nothing")
    args = parser.parse_args(words)
    if args.pages:
        pages.publish()
        return
    try:
        work = chosen(args.parts or list(PARTS), args.only)
    except LookupError as error:
        parser.error(str(error))
    if args.list:
        for table, labels in work:
            print(table.name, *labels, sep="\n    ")
    elif MAPS.is_dir() or {part_of(table) for table, _ in work} <= WITHOUT_DATA:
        run(work, args.save)
    else:
        parser.error(f"the Moving AI maps are not in {MAPS}; set GRIDROUTE_SHARED")


if __name__ == "__main__":
    spell_out()
    main()
