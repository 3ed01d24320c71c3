"""Road networks, and a reader for those of Transportation Networks for Research (TNTP)."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import designer


class Road(NamedTuple):
    """With f agents on it, a road takes `empty` + `congestion` × f^`power` minutes."""

    tail: str
    head: str
    empty: float
    congestion: float
    power: float = 1.0


class Network(NamedTuple):
    """Each of `trips` is one agent, who stands for so many `vehicles`."""

    roads: list[Road]
    trips: list[tuple[str, str]]
    vehicles: float = 1.0

    def game_and_costs(self) -> tuple[designer.RoutingGame, designer.Costs]:
        """The links are the roads, in their order. There is a `LinkLoad` for each power."""
        ends = [road[:2] for road in self.roads]
        names = list(dict.fromkeys(name for pair in ends + self.trips for name in pair))
        node = {name: number for number, name in enumerate(names)}
        links, trips = ([(node[a], node[b]) for a, b in pairs] for pairs in (ends, self.trips))
        game = designer.RoutingGame(links, *np.transpose(trips), node_names=names)
        empty, congestion, powers = np.transpose([road[2:] for road in self.roads])
        terms = [
            designer.LinkLoad(game, congestion * (powers == power), power=power)
            for power in np.unique(powers[congestion > 0])
        ]
        return game, designer.Costs(empty, terms)


def read_network(net: Path, trips: Path, vehicles: float) -> Network:
    """The roads of a `…_net.tntp`, and the demand of a `…_trips.tntp` as agents of `vehicles`."""
    through = re.search(r"<FIRST THRU NODE>\s*(\d+)", _text(net))

    def arrival(node: int) -> str:
        """Nobody may drive through a zone, so the roads into one end at a node of their own."""
        return f"{node} (in)" if through and node < int(through[1]) else str(node)

    roads = []
    for place, line in _lines(net):
        try:
            tail, head, capacity, _, empty, factor, power = map(
                float, re.split(r"[\s;]+", line)[:7]
            )
            congestion = empty * factor * (vehicles / capacity) ** power if factor else 0.0
        except (ValueError, ZeroDivisionError):
            raise designer.InputError(
                f"{place}: a road needs its two nodes, a capacity above 0, its length, its free "
                "flow time, B and the power"
            ) from None
        if power == 0:  # The time is then the same under any load.
            empty, congestion = empty + congestion, 0.0
        roads.append(Road(str(int(tail)), arrival(int(head)), empty, congestion, power))

    pairs, amounts = zip(*_demand(trips), strict=True)
    # Rounding the running total keeps the sum, where rounding each pair would lose the small ones.
    agents = np.diff(np.rint(np.cumsum(amounts) / vehicles), prepend=0).astype(int)
    if not agents.any():
        raise designer.InputError(
            f"{trips} has too few trips for an agent of {vehicles:g} vehicles"
        )
    named = [(str(origin), arrival(destination)) for origin, destination in pairs]
    return Network(roads, [named[k] for k in np.repeat(np.arange(len(named)), agents)], vehicles)


def _demand(path: Path) -> list[tuple[tuple[int, int], float]]:
    """The vehicles between each two different zones."""
    found = []
    origin = None
    for place, line in _lines(path):
        try:
            if line.lower().startswith("origin"):
                origin = int(line[len("origin") :])
                continue
            for entry in filter(str.strip, line.split(";")):
                destination, amount = entry.split(":")
                if origin is None or not 0 <= float(amount) < np.inf:
                    raise ValueError
                if int(destination) != origin:
                    found.append(((origin, int(destination)), float(amount)))
        except ValueError:
            raise designer.InputError(
                f'{place}: expected "Origin N", or below one "destination : vehicles;"'
            ) from None
    if not found:
        raise designer.InputError(f"{path} has no trips")
    return found


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise designer.InputError(f"{path}: {error.strerror}") from None


def _lines(path: Path) -> Iterator[tuple[str, str]]:
    """The place and the text of each line that is neither metadata nor a comment."""
    for number, line in enumerate(_text(path).splitlines(), 1):
        if (line := line.strip()) and line[0] not in "<~":
            yield f"{path}, line {number}", line
