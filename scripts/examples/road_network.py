"""Tolls on a road network, which is no grid.

Name a TNTP network, such as SiouxFalls_net.tntp. Without one it takes Braess's network, in which a
free bridge slows everyone until it is tolled.
"""

import argparse
from pathlib import Path

import numpy as np

import designer

from tntp import Network, Road, read_network

BRAESS = Network(
    roads=[
        Road("home", "north", empty=1.0, congestion=4.0),
        Road("north", "work", empty=46.0, congestion=0.01),
        Road("home", "south", empty=46.0, congestion=0.01),
        Road("south", "work", empty=1.0, congestion=4.0),
        Road("north", "south", empty=1.0, congestion=0.01),
    ],
    trips=[("home", "work")] * 10,
)
LISTED = 10  # roads


def study(network: Network) -> None:
    """Print the roads with the highest tolls, and the total time with and without tolls."""
    game, times = network.game_and_costs()
    if network.demand is not None:
        agents = f"{game.num_agents:,} agents of {network.vehicles:g}"
        print(f"{agents} stand for the file's {network.demand:,.0f} vehicles.")
    selfish = designer.solve_nash(game, times)
    print(selfish, flush=True)

    total = designer.TotalCost(game, times)
    result = designer.design(game, total, times, price_bounds=(times.b, np.inf), prices="shared")
    tolls = result.costs.b - times.b
    before, after = (
        network.vehicles * one.flows.sum(axis=0) for one in (selfish, result.equilibrium)
    )
    print(f"{'road':20}{'vehicles':>10}{'toll':>9}{'vehicles':>10}")
    for link in np.argsort(-tolls, kind="stable")[:LISTED]:
        road = "{} to {}".format(*network.roads[link])
        print(f"{road:20}{before[link]:10,.1f}{tolls[link]:9.3f}{after[link]:10,.1f}")

    costs = (
        total.value(selfish.flows),
        result.value,
        designer.social_optimum(game, times).total_cost,
    )
    first, tolled, best = network.vehicles * np.array(costs)
    print(f"total time: {first:,.0f} selfish, {tolled:,.0f} tolled, {best:,.0f} at best")
    if first - best > 1e-9 * best:
        print(f"The tolls close {(first - tolled) / (first - best):.1%} of the gap.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("net", nargs="?", type=Path, help="the roads, as in NAME_net.tntp")
    parser.add_argument("trips", nargs="?", type=Path, help="default: NAME_trips.tntp beside it")
    parser.add_argument("--vehicles", type=float, default=100, help="to an agent (default: 100)")
    args = parser.parse_args()
    if not 0 < args.vehicles < np.inf:
        parser.error("--vehicles must be above 0")
    try:
        if args.net is None:
            study(BRAESS)
        else:
            beside = args.net.with_name(args.net.stem.removesuffix("_net") + "_trips.tntp")
            study(read_network(args.net, args.trips or beside, args.vehicles))
    except (designer.InputError, designer.SolverError) as error:
        parser.exit(2 if isinstance(error, designer.InputError) else 1, f"{error}\n")


if __name__ == "__main__":
    main()
