"""A design as the route graph of a fleet manager, with a warning of all that the file loses."""

from collections.abc import Iterator

import numpy as np

from designer import Costs, InputError
from designer.toolkit import one_of
from gridroute_env.control.setup import Playable, Setup, setup_of
from gridroute_env.files.graphs.formats import FORMATS, Format
from gridroute_env.files.graphs.route_graph import RouteGraph
from gridroute_env.files.text.atomic import write_text
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.warning import warn

_WIDEST_SPAN = 1e9  # Of the prices. Beyond it, whole costs could overflow along a route.


def save_graph(design: Playable, path: PathName, format: str) -> None:
    """Write the floor as a route graph: a node for each free cell, and an edge for each move.

    >>> from dataclasses import replace
    >>> import gridroute_env as gr
    >>> hall = gr.random_scenario(gr.Grid("...."), 2, fleet=gr.Fleet())
    >>> gr.save_graph(replace(hall, units=gr.Units(cell_metres=0.8)), "hall.geojson", "nav2")

    Args:
        design: a `Design` or the path of one; or a scenario, with its own prices.
        path: the file to write.
        format: "nav2" or "opentcs", which hold prices and one-way rules; or "lif" or "rmf", which
            hold only the rules.
    """
    chosen = FORMATS[one_of(format, "format", FORMATS)]
    try:
        setup = setup_of(design)
    except InputError:  # Either it is a floor with no robots, or the same error comes again.
        setup = setup_of(design, fleet=1)
    scenario = setup.scenario
    costs = setup.costs or scenario.costs
    if costs.b.ndim == 2 and np.ptp(costs.b, axis=0).any():
        raise InputError(
            f"{scenario.name} has other prices for each agent, and a route graph holds one cost "
            "for an edge; design with --prices shared"
        )
    graph = RouteGraph(scenario, np.atleast_2d(costs.b)[0])
    prices = graph.edge_prices
    if chosen.has_costs and not 0 < prices.max() / _WIDEST_SPAN <= prices.min():
        raise InputError(
            f"{chosen.title} needs costs above 0, within a factor of {_WIDEST_SPAN:g}, and these "
            f"prices run from {prices.min():g} to {prices.max():g}; design with --price-bounds"
        )
    write_text(path, chosen.text_of(graph))
    for sentence in _losses(graph, chosen, setup, costs):
        warn(path, sentence)


def _losses(graph: RouteGraph, chosen: Format, setup: Setup, costs: Costs) -> Iterator[str]:
    if not chosen.has_costs and np.ptp(graph.edge_prices):
        yield (
            f"The prices are not in this file, since {chosen.title} has no costs. It can hold "
            "one-way rules: design with --one-way, and write that design."
        )
    if setup.live or costs.C:
        yield "It holds no part of the costs that follows the traffic."
    if chosen.has_costs and any(np.ptp(prices) for prices in costs.node_prices.values()):
        yield "It holds the prices of moves, and not those of waiting or turning."
    if any(incident.cells for incident in graph.scenario.incidents):
        yield "The cells that the scenario's incidents close are open in it."
    if graph.scenario.cell_metres is None:
        yield "A cell is taken to be 1 m wide. Give its side as cell_metres under [units]."
    shared = [names for names in graph.names_at.values() if len(names) > 1]
    if shared and not chosen.has_many_names:
        kept, lost, *_ = shared[0]
        unnamed = sum(len(names) - 1 for names in shared)
        yield (
            f"A vertex has one name, so places that share a cell lose theirs ({unnamed:,} in all): "
            f"{lost!r}, for one, is at {kept!r}."
        )
