"""How agents move: from this pose, by this action, to which pose and over which link.

A pose is a node and a heading, numbered node × headings + heading. Agents that do not turn have
one heading, so their poses are the nodes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.grid import DOWN, LEFT, RIGHT, UP, WAIT, Grid

FORWARD, CLOCKWISE, COUNTER_CLOCKWISE = 1, 2, 3  # With WAIT, the actions of robots that turn.
FACING = np.array([RIGHT, DOWN, LEFT, UP])  # The direction of each heading: east, south, …
OPPOSITE = np.array([WAIT, DOWN, UP, RIGHT, LEFT], np.uint8)  # Of each direction.

MOVE = np.dtype(
    [
        ("pose", np.int32),  # Where the action leads, or -1 if it is illegal.
        ("node", np.int32),  # That pose's node, or -1.
        ("link", np.int32),  # The link that it crosses, or -1.
        ("direction", np.int32),  # In which it leaves the cell, or would; WAIT if it stays there.
    ]
)


@dataclass(frozen=True, eq=False)
class Motion:
    """A floor's links, and the actions by which agents use them.

    Attributes:
        next_node: (n, 5) the node in each direction, or -1 where the way is closed.
        next_link: (n, 5) the link to it, or -1.
        headings: 4 for robots that turn, or else 1.
    """

    next_node: Array
    next_link: Array
    headings: int = 1

    @property
    def num_nodes(self) -> int:
        """n."""
        return len(self.next_node)

    @property
    def num_poses(self) -> int:
        """n × headings."""
        return len(self.moves)

    @property
    def num_actions(self) -> int:
        """The size of the action space."""
        return self.moves.shape[1]

    @cached_property
    def moves(self) -> Array:
        """(poses, actions) records of `MOVE`."""
        if self.headings == 1:
            directions = np.arange(5)[None]
            new_headings = np.zeros((1, 5), int)
        else:
            directions = np.outer(FACING, np.arange(4) == FORWARD)
            new_headings = (np.arange(4)[:, None] + [0, 0, 1, -1]) % 4
        nodes = self.next_node[:, directions]
        moves = np.empty(nodes.shape, MOVE)
        moves["pose"] = np.where(nodes < 0, -1, nodes * self.headings + new_headings)
        moves["node"] = nodes
        moves["link"] = self.next_link[:, directions]
        moves["direction"] = directions
        return moves.reshape(-1, directions.shape[1])

    def without(self, closed: Array) -> "Motion":
        """This motion, with the ways that are True in (n, 5) `closed` walled off."""
        ways = (np.where(closed, -1, table) for table in (self.next_node, self.next_link))
        return Motion(next(ways), next(ways), self.headings)


def motion_on(grid: Grid, open_links: Array | None = None, turning: bool = False) -> Motion:
    """The motion on `grid`. A link that is not open is like a wall."""
    motion = Motion(grid.next_node, grid.next_link, 4 if turning else 1)
    is_open = np.ones(grid.num_links, bool) if open_links is None else open_links
    return motion.without(~np.append(is_open, True)[grid.next_link])
