"""Polynomial costs on Sioux Falls: the equilibrium, the optimum, and tolls between the two."""

import sys
from collections.abc import Iterator

import numpy as np

import designer

from harness import ROOT, SHARED, table, timed

sys.path.append(str(ROOT / "scripts/examples"))

# isort: split
import tntp

FILES = [SHARED / f"data/tntp/SiouxFalls_{part}.tntp" for part in ("net", "trips")]


def prepare() -> None:
    game, costs = tntp.read_network(*FILES, 20_000).game_and_costs()
    designer.solve_nash(game, costs)


@table(
    "vehicles to an agent | agents | selfish | Nash gap | seconds | optimum | tolled | gap closed"
    " | seconds for the tolls",
    "0",
    {f"{vehicles:,}": (vehicles,) for vehicles in (100, 1000)},
)
def sioux_falls(vehicles: int) -> Iterator[object]:
    game, costs = tntp.read_network(*FILES, vehicles).game_and_costs()
    total = designer.TotalCost(game, costs)
    solving, selfish = timed(lambda: designer.solve_nash(game, costs))
    tolls = {"price_bounds": (costs.b, np.inf), "prices": "shared"}
    designing, result = timed(lambda: designer.design(game, total, costs, **tolls))
    first, best = total.value(selfish.flows), designer.social_optimum(game, costs).total_cost
    yield from (game.num_agents, round(vehicles * first), f"{selfish.gap:.0e}", f"{solving:.1f}")
    yield from (round(vehicles * best), round(vehicles * result.value))
    yield from (f"{(first - result.value) / (first - best):.1%}", f"{designing:.0f}")
