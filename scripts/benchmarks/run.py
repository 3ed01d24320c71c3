"""The benchmarks, as Markdown tables. Each runs beside its peer, in the same run."""

import argparse
import importlib
import os
import platform

from designer.console import spell_out

from harness import MAPS

PARTS = {
    "fleets": "designs for throughput against the published prices (14 minutes)",
    "floors": "designs for the default policy, up to 10,000 robots (25 minutes)",
    "shelves": "designs on generated floors against crisscross (4 minutes)",
    "league": "robots that turn, against the League of Robot Runners' best scores (60 minutes)",
    "commands": "whole designs under lookahead, with report and pictures (5 minutes)",
    "effort": "what a tenth and ten times the effort buy (20 minutes)",
    "live": "live prices with no design and designed, and their growth (45 minutes)",
    "sizing": "`gridroute size` on floors of 1,000 cells (5 minutes)",
    "simulation": "the simulator against the published table, lock-up, and speed (4 minutes)",
    "quality": "collisions, lanes and total cost on public maps, and CMA-ES (7 minutes)",
    "solvers": "solvers against the dense algorithm, Clarabel and SuperLU (2 minutes)",
    "controller": "the Controller beside simulate, and the time of its step (2 minutes)",
    "stepping": "the environment against POGEMA, which gets a virtual environment (2 minutes)",
    "release": "the simulator and stepping beside the release f9bb4e5 (3 minutes)",
    "slots": "AgentVectorEnv against BatchedEnv and SuperSuit; needs the extra sb3 (30 seconds)",
    "growth": "time and memory by agents and by map size, and where the time goes (1 minute)",
    "player": "the player's size and frame rate; needs Chromium and the extra browser (3 minutes)",
    "answers": "how soon --help and a refusal come (20 seconds)",
    "scale": "whole commands, up to 1,000 agents, and the viewer's frame rate (6 minutes)",
}

if __name__ == "__main__":
    spell_out()
    listing = "\n".join(f"{name:10} {words}" for name, words in PARTS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parts = parser.parse_args().parts or list(PARTS)
    if set(parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    if not MAPS.is_dir():
        parser.error(f"the Moving AI maps are not in {MAPS}; set GRIDROUTE_SHARED")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in parts:
        importlib.import_module(part).main()
