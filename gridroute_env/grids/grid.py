"""A grid with walls, and the graph on its free cells."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from string import ascii_letters
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from designer import InputError
from designer.toolkit import Array, Immutable, assign, frozen, printable
from gridroute_env.grids.limits import check_cells

WAIT, UP, DOWN, LEFT, RIGHT = range(5)
LETTERS = " UDLR"
STEPS = frozen(np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)]))
PASSABLE, WALLS = ".GSE", "#@OTW"
_SOLID = "#@OT"  # Walls even where they are named as stops.
TERRAIN = frozenset(PASSABLE + WALLS + PASSABLE.lower() + WALLS.lower())
_UTF32 = "utf-32-le", "replace"
Cell = tuple[int, int]


class Grid(Immutable):
    """Free cells are the nodes, in row-major order. Links are sorted by (tail, head).

    Args:
        free: rows of text in which "." is free and "#" a wall; (height, width) booleans, True
            where free; or the numbers 0 and 1. Numbers are an occupancy grid, as in a table:
            0 is free and 1 is a wall. So `Grid(a)` is `Grid(a == 0)`.

    Examples:
        >>> print(Grid([[0, 1, 0], [0, 0, 0]]))
        .#.
        ...
    """

    free: Array

    def __init__(self, free: ArrayLike | str) -> None:
        if isinstance(free, str):
            free = parse_rows(list(enumerate(free.splitlines(), 1)))
        assign(self, free=frozen(_free_cells_in(free)))

    @property
    def shape(self) -> tuple[int, int]:
        """(height, width)."""
        return self.free.shape[0], self.free.shape[1]

    @cached_property
    def cells(self) -> Array:
        """(n, 2) the row and column of each node."""
        return frozen(np.ascontiguousarray(np.argwhere(self.free)))

    @cached_property
    def num_links(self) -> int:
        """m."""
        free = self.free
        return 2 * int((free[1:] & free[:-1]).sum() + (free[:, 1:] & free[:, :-1]).sum())

    @cached_property
    def links(self) -> Array:
        """(m, 2) the tail and the head of each link."""
        heads = self.next_node[:, [UP, LEFT, RIGHT, DOWN]]
        return frozen(np.column_stack([np.nonzero(heads >= 0)[0], heads[heads >= 0]]))

    def node(self, cells: ArrayLike) -> Array:
        """The node at each (row, column) of `cells`, (..., 2); -1 on a wall or off the map."""
        places = np.clip(np.asarray(cells, dtype=np.int64), -1, self.shape) + 1
        return self.padded_nodes[places[..., 0], places[..., 1]]

    def link(self, tails: ArrayLike, heads: ArrayLike) -> Array:
        """The link from each cell of `tails` to that of `heads`, or -1 if there is none."""
        node = self.node(tails)
        move = (np.subtract(heads, tails)[..., None, :] == STEPS).all(axis=-1).argmax(axis=-1)
        return np.where(node >= 0, self.next_link[node, move], -1)

    def __str__(self) -> str:
        return "\n".join("".join(row) for row in np.where(self.free, ".", "#"))

    def __repr__(self) -> str:
        return printable(f"Grid({self.shape[0]}×{self.shape[1]}, {self.free.sum()} free cells)")

    @cached_property
    def padded_nodes(self) -> Array:
        """Internal: the node in each cell, or -1, with a border of -1 around the map."""
        number = np.where(self.free, np.cumsum(self.free).reshape(self.shape) - 1, -1)
        return np.pad(number, 1, constant_values=-1)

    @cached_property
    def next_node(self) -> Array:
        """Internal: (n, 5) the node that each action leads to, or -1."""
        return frozen(np.column_stack([self.node(self.cells + step) for step in STEPS]))

    @cached_property
    def next_link(self) -> Array:
        """Internal: (n, 5) the link that each action crosses, or -1."""
        order = [UP, LEFT, RIGHT, DOWN]
        exists = self.next_node[:, order] >= 0
        link = np.full(self.next_node.shape, -1)
        link[:, order] = np.where(exists, np.cumsum(exists).reshape(exists.shape) - 1, -1)
        return frozen(link)

    @cached_property
    def link_action(self) -> Array:
        """Internal: (m,) the action that crosses each link."""
        move = np.zeros(self.num_links, np.int8)
        move[self.next_link[self.next_link >= 0]] = np.nonzero(self.next_link >= 0)[1]
        return frozen(move)

    @cached_property
    def island(self) -> Array:
        """Internal: (height, width) a number for each connected part; 0 on walls."""
        return ndimage.label(self.free)[0]

    @cached_property
    def mainland(self) -> Array:
        """Internal: the nodes of the largest connected part."""
        island = self.island[self.free]
        return np.flatnonzero(island == np.bincount(island, minlength=1).argmax())


def _free_cells_in(given: ArrayLike) -> Array:
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError("the rows of the map differ in length") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not array.size:
        raise InputError(
            "map must be text, or a (height, width) array that is True where free, or that is 0 "
            "where free and 1 on walls"
        )
    check_cells(*array.shape)
    if array.dtype == bool:
        return array.copy()
    for cell in np.argwhere((array != 0) & (array != 1))[:1]:
        raise InputError(
            f"map has {array[*cell]:g} at {cell_text(cell)}; numbers must be 0 where free and 1 on "
            "walls, or else give booleans that are True where free"
        )
    return array == 0


def parse_rows(lines: Sequence[tuple[int, str]]) -> Array:
    """Which cells are free, from numbered lines of terrain letters."""
    return free_cells(parse_letters(lines))


class PogemaLetters(np.ndarray):
    """Letters that are POGEMA's whatever signs they hold, because their file says so."""


def pogema_terrain(rows: str | Array, marks: str = "") -> frozenset[str]:
    """The signs of a map in POGEMA's notation, where only # is a wall; none for any other map.

    It shows by ! or $, or by a start and a goal such as a and A. A stray ! among walls of @ does
    not count, and nor do signs that are `marks` of stops.
    """
    text = rows if isinstance(rows, str) else rows.astype("<U1").tobytes().decode(*_UTF32)
    signs = set(text)
    once = {sign for sign in signs.intersection(ascii_letters) if text.count(sign) == 1}
    paired = {letter for letter in once if letter.swapcase() in once}
    proof = (signs & {"!", "$"} | paired - TERRAIN).difference(marks, marks.swapcase())
    if "@" in signs and "#" not in signs:
        proof -= {"!"}
    known = proof or signs >= set("#@$") or isinstance(rows, PogemaLetters)
    return frozenset(".#!@$").union(paired) if known else frozenset()


def parse_letters(
    lines: Sequence[tuple[int, str]], marks: str = "", pogema: bool | None = None
) -> Array:
    """(height, width) letters: terrain, or `marks` in either case. Blank lines do not count.

    `pogema` says whether the notation is POGEMA's. By default the signs decide.
    """
    rows = [(line, text.strip()) for line, text in lines if text.strip()]
    if not rows:
        raise InputError("the map has no rows")
    width = len(rows[0][1])
    check_cells(len(rows), width)
    kind = PogemaLetters if pogema else np.ndarray
    signs = np.array(["".join(text for _, text in rows)]).view("U1").view(kind)
    theirs = pogema is not False and pogema_terrain(signs, marks)
    known = (theirs or TERRAIN).union(marks, marks.swapcase())
    legend = f"free cells are {' '.join(PASSABLE)} and walls are {' '.join(WALLS)}"
    if theirs:
        legend = "a POGEMA map has . # ! @ $, and a and A once each, for a start and its goal"
    for line, text in rows:
        if not known.issuperset(text):
            column = next(k for k, letter in enumerate(text) if letter not in known)
            raise InputError(
                f"line {line}: {text[column]!r} in column {column} of the map is no terrain; "
                + legend
            )
        if len(text) != width:
            raise InputError(
                f"line {line}: this row of the map has {len(text)} cells, and the first has {width}"
            )
    return signs.reshape(len(rows), width)


def marked(letters: Array, mark: str) -> Array:
    """Where `mark` stands or, if it is nowhere, the same letter in the other case."""
    found = letters == mark
    return found if found.any() else letters == mark.swapcase()


def free_cells(letters: Array, marks: str = "") -> Array:
    """Where agents may go: on open terrain, and on the `marks` of stops."""
    if pogema_terrain(letters, marks):
        return np.asarray(letters != "#")
    free = np.isin(letters, list(PASSABLE + PASSABLE.lower()))
    for mark in marks:
        free |= marked(letters, mark) & (mark.upper() not in _SOLID)
    return free


def cell_text(cell: Any) -> str:
    """A cell as messages give it."""
    return f"({int(cell[0])}, {int(cell[1])})"


def walk(start: ArrayLike, moves: ArrayLike | str) -> Array:
    """(k + 1, 2) the cells that k moves visit. `moves` are actions, or letters."""
    actions = [LETTERS.index(letter) for letter in moves] if isinstance(moves, str) else moves
    return np.cumsum(np.vstack([start, STEPS[np.asarray(actions, dtype=int)]]), axis=0)
