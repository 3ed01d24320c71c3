"""Moves that bring one robot to a cell, where all others are obstacles that can be moved.

This is graph motion planning for one robot (Papadimitriou, Raghavan, Sudan and Tamaki, 1994). The
robot waits at a place where it shuts nobody in, the others leave its route for the nearest empty
nodes, or holes, and it drives through.
"""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, inner_kernel

# These have the type of a node. For each literal, Numba would compile a kernel again.
NONE: Any = np.int32(-1)  # In place of a robot, a node or a move.
_ANY_HOLE: Any = np.int32(-2)  # What a search may look for, besides a node.
_HOLE_OFF_ROUTE: Any = np.int32(-3)
_NOTHING: Any = np.int32(-4)
_WORK_A_MOVE = 1000  # The nodes that may be searched for each move that is allowed.
_MOVES_A_NODE, _LEAST_MOVES = 8, 2**16  # The room for moves.

_MOVE = np.dtype(
    [
        ("robot", np.int32),
        ("origin", np.int32),
        ("target", np.int32),
        ("escorted", np.int32),  # The robot for whose sake it is made.
    ]
)
_CELL = np.dtype(
    [
        ("occupant", np.int32),
        ("parent", np.int32),  # In the last search,
        ("child", np.int32),  # and on the path that it found.
        ("onward", np.int32),  # The next node of the route.
        ("seen", np.int64),  # The last search that got here,
        ("route", np.int64),  # and the last that laid the route through here.
    ]
)
_COUNTS = np.dtype(
    [(name, np.int64) for name in ("moves", "most_moves", "work", "searches", "seen", "route")]
)


class Board(NamedTuple):
    """The floor as it will be after a list of moves, which are valid one by one.

    Only the robots on a full cycle have to move at once.

    Attributes:
        next_node: that of the `Motion`.
        at: (p,) each robot's node.
        fixed: (p,) whether it cannot be moved.
        cells: (n,) records of `_CELL`.
        moves: records of `_MOVE`.
        counts: (1,) the moves in the list, and the most that it may have; the nodes that may still
            be searched; the searches so far, the nodes that the last has seen, and the one that
            laid the route.
        queue, places: (n,) room to work in.
    """

    next_node: Array
    at: Array
    fixed: Array
    cells: Array
    moves: Array
    counts: Array
    queue: Array
    places: Array


def new_board(next_node: Array, robots: int) -> Board:
    """Make a board with no robot on it."""
    nodes = len(next_node)
    cells = np.zeros(nodes, _CELL)
    cells["occupant"] = NONE
    return Board(
        next_node=next_node.astype(np.int32),
        at=np.zeros(robots, np.int32),
        fixed=np.zeros(robots, bool),
        cells=cells,
        moves=np.empty(_LEAST_MOVES + _MOVES_A_NODE * nodes, _MOVE),
        counts=np.zeros(1, _COUNTS),
        queue=np.empty(nodes, np.int32),
        places=np.empty(nodes, np.int32),
    )


@inner_kernel
def put(board: Board, robot: int, node: int) -> None:
    """Take `robot` off its node, unless another has replaced it there, and put it on `node`."""
    if board.cells[board.at[robot]].occupant == robot:
        board.cells[board.at[robot]].occupant = NONE
    board.cells[node].occupant = robot
    board.at[robot] = node


@bare_kernel
def allow(board: Board, moves: int) -> None:
    """Let the list grow by so many `moves`, and limit the search for them in proportion."""
    counts = board.counts[0]
    counts.most_moves = min(counts.moves + moves, len(board.moves))
    counts.work = _WORK_A_MOVE * min(moves, len(board.moves))


@bare_kernel
def bring(board: Board, robot: int, target: int) -> bool:
    """Add moves that end with `robot` on `target`. If none are found, nothing changes.

    It tries to wait where it is, and then at other places, the nearest first.
    """
    start = board.at[robot]
    first = board.counts[0].moves
    if not _lay_route(board, start, target):
        return False
    board.places[0] = start
    places = 1
    tried = 0
    while tried < places and board.counts[0].work > 0:
        if _drive(board, robot, board.places[tried]) and _drive(board, robot, target):
            for k in range(first, board.counts[0].moves):
                board.moves[k].escorted = robot
            return True
        _undo(board, first)
        if tried == 0:
            _search(board, start, NONE, _NOTHING)
            places = board.counts[0].seen
            board.counts[0].work += places  # On a large floor, this alone would use it up.
            for k in range(places):
                board.places[k] = board.queue[k]
        tried += 1
    return False


@inner_kernel
def _drive(board: Board, robot: int, target: int) -> bool:
    """Clear a shortest route as far as that is possible, and push whoever is left on it."""
    start = board.at[robot]
    if not _lay_route(board, start, target):
        return False
    node = start
    while node != target:
        node = board.cells[node].onward
        _vacate(board, node, start, _HOLE_OFF_ROUTE)
    while board.at[robot] != target:
        if not _advance(board, robot):
            return False
    return True


@inner_kernel
def _advance(board: Board, robot: int) -> bool:
    """Move `robot` to the next node of the route, and push a line of robots into a hole for it."""
    here = board.at[robot]
    there = board.cells[here].onward
    # With no hole in reach, the line may still lead round a cycle, to the node that is left.
    is_free = (
        _vacate(board, there, here, _HOLE_OFF_ROUTE)
        or _vacate(board, there, here, _ANY_HOLE)
        or _vacate(board, there, here, here)
    )
    if not is_free or board.counts[0].moves == board.counts[0].most_moves:
        return False
    _move(board, robot, there)
    return True


@bare_kernel
def _vacate(board: Board, node: int, avoid: int, wanted: int) -> bool:
    """Empty `node`, by shifting the robots on a shortest path to a hole of the `wanted` kind."""
    cells = board.cells
    if cells[node].occupant == NONE:
        return True
    hole = _search(board, node, avoid, wanted)
    if hole == NONE:
        return False

    # A shift makes one move for each link of the path. Room for the pusher's must be left.
    moves = board.counts[0].moves + 1
    back = hole
    while back != node:
        moves += 1
        back = cells[back].parent
    if moves > board.counts[0].most_moves:
        return False

    back = hole
    while back != node:
        cells[cells[back].parent].child = back
        back = cells[back].parent
        robot = cells[back].occupant
        if robot != NONE:
            while board.at[robot] != hole:
                _move(board, robot, cells[board.at[robot]].child)
            hole = back
    return True


@inner_kernel
def _lay_route(board: Board, start: int, target: int) -> bool:
    """Mark a shortest route that passes no fixed robot, if there is one."""
    cells, counts = board.cells, board.counts[0]
    if _search(board, start, NONE, target) == NONE:
        return False
    counts.route = counts.searches
    node = target
    while node != start:
        cells[node].route = counts.route
        cells[cells[node].parent].onward = node
        node = cells[node].parent
    return True


@bare_kernel
def _search(board: Board, start: int, avoid: int, wanted: int) -> int:
    """The nearest node that is `wanted`, by breadth-first search round `avoid` and fixed robots."""
    cells, counts, queue = board.cells, board.counts[0], board.queue
    counts.searches += 1
    cells[start].seen = counts.searches
    queue[0] = start
    counts.seen = 1
    done = 0
    while done < counts.seen:
        node = queue[done]
        done += 1
        counts.work -= 1
        is_hole = cells[node].occupant == NONE
        is_off_route = cells[node].route != counts.route
        if node == wanted or (
            is_hole and (wanted == _ANY_HOLE or (wanted == _HOLE_OFF_ROUTE and is_off_route))
        ):
            return node
        for direction in range(1, 5):
            other = board.next_node[node, direction]
            if other < 0 or cells[other].seen == counts.searches:
                continue
            closes_cycle = other == wanted and node != start  # From `start`, it would be a swap.
            if other == avoid and not closes_cycle:
                continue
            if cells[other].occupant != NONE and board.fixed[cells[other].occupant]:
                continue
            cells[other].seen = counts.searches
            cells[other].parent = node
            queue[counts.seen] = other
            counts.seen += 1
    return NONE


@inner_kernel
def _move(board: Board, robot: int, node: int) -> None:
    move = board.moves[board.counts[0].moves]
    move.robot = robot
    move.origin = board.at[robot]
    move.target = node
    board.counts[0].moves += 1
    put(board, robot, node)


@inner_kernel
def _undo(board: Board, keep: int) -> None:
    for k in range(board.counts[0].moves - 1, keep - 1, -1):
        put(board, board.moves[k].robot, board.moves[k].origin)
    board.counts[0].moves = keep
