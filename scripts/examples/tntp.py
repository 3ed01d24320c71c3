"""Road networks, and a reader for those of Transportation Networks for Research (TNTP)."""

import codecs
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import designer

MOST_FLOWS = 2e7  # Agents × roads. Each takes some hundreds of bytes.


class Road(NamedTuple):
    """With f agents on it, a road takes `empty` + `congestion` × f^`power` units of time."""

    tail: str
    head: str
    empty: float
    congestion: float
    power: float = 1.0


class Network(NamedTuple):
    """Each of `trips` is one agent, who stands for so many `vehicles`.

    `demand` is the number of vehicles before they were rounded to whole agents, if they were.
    """

    roads: list[Road]
    trips: list[tuple[str, str]]
    vehicles: float = 1.0
    demand: float | None = None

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
    first_through = _stated(net, "FIRST THRU NODE") or 0

    def arrival(node: int) -> str:
        """Nobody may drive through a zone, so the roads into one end at a node of their own."""
        return f"{node} (in)" if node < first_through else str(node)

    roads = list(_roads(net, vehicles, arrival))
    pairs, amounts = zip(*_demand(trips), strict=True)
    if sum(amounts) / vehicles * len(roads) > MOST_FLOWS:
        raise designer.InputError(f"{trips}: agents of {vehicles:g} vehicles are too many")
    # Rounding the running total keeps the sum, where rounding each pair would lose the small ones.
    agents = np.diff(np.rint(np.cumsum(amounts) / vehicles), prepend=0).astype(int)
    if not agents.any():
        raise designer.InputError(f"{trips}: too few trips for an agent of {vehicles:g} vehicles")
    named = [(str(origin), arrival(destination)) for origin, destination in pairs]
    chosen = [named[k] for k in np.repeat(np.arange(len(named)), agents)]
    return Network(roads, chosen, vehicles, sum(amounts))


def _roads(path: Path, vehicles: float, arrival: Callable[[int], str]) -> Iterator[Road]:
    if re.search(r"^~.*capacity\W+free", _text(path), re.IGNORECASE | re.MULTILINE):
        raise designer.InputError(f"{path}: the length must come before the free flow time")
    lines = list(_lines(path))
    if _stated(path, "NUMBER OF LINKS") not in (None, len(lines)) or not lines:
        raise designer.InputError(f"{path} has {len(lines)} roads, unlike its <NUMBER OF LINKS>")
    for place, line in lines:
        try:
            numbers = [float(word) for word in re.split(r"[\s;]+", line)[:7]]
            tail, head, capacity, _, empty, factor, power = numbers
            if not all(0 <= number < np.inf for number in numbers) or (factor and 0 < power < 1):
                raise ValueError
            congestion = empty * factor * (vehicles / capacity) ** power if factor else 0.0
        except (ValueError, ArithmeticError):
            raise designer.InputError(
                f"{place}: expected two nodes, a capacity above 0, a length, a time, B, and a "
                f"power of 0 or from 1 up, with no commas or minus signs, not {line[:80]!r}"
            ) from None
        if power == 0:  # The time is then the same under any load.
            empty, congestion = empty + congestion, 0.0
        yield Road(str(int(tail)), arrival(int(head)), empty, congestion, power)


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
                found.append(((origin, int(destination)), float(amount)))
        except ValueError:
            raise designer.InputError(
                f'{place}: expected "Origin N", or below one "destination : vehicles;", '
                f"not {line[:80]!r}"
            ) from None
    total, stated = sum(amount for _, amount in found), _stated(path, "TOTAL OD FLOW")
    if stated is not None and abs(total - stated) > 1e-3 * stated:
        raise designer.InputError(f"{path} has {total:,g} trips, unlike its <TOTAL OD FLOW>")
    found = [(pair, amount) for pair, amount in found if pair[0] != pair[1]]
    if not found:
        raise designer.InputError(f"{path} has no trips")
    return found


def _stated(path: Path, name: str) -> float | None:
    """A number of the file's metadata, if it is there."""
    found = re.search(rf"<{name}>\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)", _text(path))
    return float(found[1]) if found else None


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise designer.InputError(f"{path}: {error.strerror}") from None
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")


def _lines(path: Path) -> Iterator[tuple[str, str]]:
    """The place and the text of each line that is neither metadata nor a comment."""
    for number, line in enumerate(_text(path).splitlines(), 1):
        if (line := line.strip()) and line[0] not in "<~":
            yield f"{path}, line {number}", line
