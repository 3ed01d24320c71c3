"""Seeded floors on which fleets lock up: bays, forks, trees and bridged rooms on a hall."""

from typing import NamedTuple

import networkx as nx
import numpy as np

import gridroute_env as gr
from designer import Costs

SIZE = 31
WAYS = [(0, 1), (1, 0), (0, -1), (-1, 0)]


class Case(NamedTuple):
    scenario: gr.Scenario
    costs: Costs | None
    delay: float
    live: bool


def around(cell):
    return [(cell[0] + down, cell[1] + right) for down, right in WAYS]


def block(top, left, height, width):
    return {(top + row, left + column) for row in range(height) for column in range(width)}


def pick(random, cells):
    return sorted(cells)[random.integers(len(cells))]


def attach(free, cells, to):
    """Add `cells` to the floor if they touch it at the cell `to` alone."""
    touched = [other for cell in cells for other in around(cell) if other in free]
    fits = touched == [to] and not cells & free and all(0 <= k < SIZE for c in cells for k in c)
    if fits:
        free |= cells
    return fits


def lane(random, free, start, length):
    """Dig a winding lane from `start`, and return its cells."""
    dug, way = [start], random.integers(4)
    for _ in range(length):
        way = way if random.random() < 0.7 else random.integers(4)
        for turn in range(4):
            cell = around(dug[-1])[(way + turn) % 4]
            if attach(free, {cell}, dug[-1]):
                dug.append(cell)
                break
    return dug[1:]


def floor(random):
    """The free cells."""
    height, width = random.integers(2, 7), random.integers(3, 10)
    hall = block(12, 11, height, width)
    free = set(hall)
    if height > 4 and random.random() < 0.4:  # A shelf, with an aisle of one lane beside it.
        free -= block(13, 12, 1, width - 2)
    for _ in range(random.integers(1, 7)):
        edge = [cell for cell in hall & free if set(around(cell)) - free]
        kind = random.choice(["bay", "fork", "tree", "room"])
        dug = lane(random, free, pick(random, edge), random.integers(1, 4 if kind == "bay" else 7))
        if dug and kind == "room":
            row, column = dug[-1]
            for down, right in random.permutation(sorted(block(-3, -3, 6, 6))).tolist():
                room = block(row + down, column + right, *random.integers(2, 4, 2).tolist())
                if attach(free, room, dug[-1]):
                    hall |= room
                    break
        for _ in range({"fork": 1, "tree": 5}.get(kind, 0) if dug else 0):
            dug += lane(random, free, pick(random, dug), random.integers(1, 4))
    return free


def one_way_moves(random, free):
    """Moves to forbid, which leave every cell in reach."""
    graph = nx.DiGraph((a, b) for a in sorted(free) for b in around(a) if b in free)
    links, forbidden = list(graph.edges), []
    for k in random.permutation(len(links))[: random.integers(len(links) // 2)]:
        graph.remove_edge(*links[k])
        if nx.has_path(graph, *links[k]):
            forbidden.append(links[k])
        else:
            graph.add_edge(*links[k])
    return forbidden


def hard_case(seed, turning):
    """Its robots fit on half of the cells that are part of a free square of two by two."""
    random = np.random.default_rng(seed)
    free = floor(random)
    corner = np.min(list(free), axis=0).tolist()
    free = {(row - corner[0], column - corner[1]) for row, column in free}
    squares = [block(*cell, 2, 2) for cell in free]
    most = len(set().union(*(square for square in squares if square <= free))) // 2
    robots = int(most if random.random() < 0.4 else random.integers(2, most + 1))

    fleet = {"turning": turning}
    ends = sorted(cell for cell in free if len(set(around(cell)) & free) == 1)
    if ends and random.random() < 0.7:
        stations = [cell for cell in ends if random.random() < 0.7] or ends
        fleet["stops"] = [stations, sorted(free - set(stations))]
        fleet["dwell"] = [int(random.choice([0, 0, 2, 6])), int(random.choice([0, 0, 0, 2]))]
    if random.random() < 0.3:
        fleet["forbidden"] = [(*tail, *head) for tail, head in one_way_moves(random, free)]

    mask = np.zeros(np.max(list(free), axis=0) + 1, bool)
    mask[*np.array(list(free)).T] = True
    grid = gr.Grid(mask)
    prices = random.uniform(1, 5, grid.num_links), random.uniform(1, 5, len(free))
    costs = Costs(prices[0], waits=prices[1]) if random.random() < 0.3 else None
    scenario = gr.random_scenario(grid, robots, fleet=gr.Fleet(**fleet), seed=seed)
    return Case(scenario, costs, float(random.choice([0, 0, 0.1, 0.3])), random.random() < 0.15)
