"""Carries out a board's moves, under delays, dwell and turns.

Each robot makes its moves in their order, and each node is entered in that order. All else goes on
at once, as in an action dependency graph (Hönig, Kiesel, Tinka, Durham and Ayanian, 2019).
"""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, inner_kernel
from gridroute_env.grids.grid import WAIT
from gridroute_env.planners.recovery.pebbles import NONE, Board
from gridroute_env.sim.cost_to_go import CostToGo
from gridroute_env.sim.motion import CLOCKWISE, COUNTER_CLOCKWISE, FORWARD

_ROBOT = np.dtype(
    [
        ("move", np.int32),  # Its next, or NONE.
        ("target", np.int32),  # The node at which its last action was to end.
        ("pose", np.int32),  # And the pose.
        ("escorted", np.bool_),  # Moves are still to be made for its sake.
    ],
    align=True,
)


class Schedule(NamedTuple):
    """Who is to move next.

    Attributes:
        robots: (p,) records of `_ROBOT`.
        entry: (n,) the next move into each node, or NONE. Until then the node is closed.
        entering: (n,) who enters each node in this step; NONE between calls.
    """

    robots: Array
    entry: Array
    entering: Array


def new_schedule(robots: int, nodes: int) -> Schedule:
    """Make a schedule that has no moves."""
    records = np.zeros(robots, _ROBOT)
    records["move"] = NONE
    return Schedule(records, np.full(nodes, NONE, np.int32), np.full(nodes, NONE, np.int32))


@inner_kernel
def tick_off(schedule: Schedule, board: Board, agents: Array, give_up: bool) -> None:
    """Strike the moves that have been made. Strike all, if a robot is not where it should be."""
    robots, entry, _ = schedule
    moves, counts = board.moves, board.counts[0]
    for i in range(len(agents)):
        node, move = agents[i].node, robots[i].move
        if move == NONE:
            give_up |= entry[node] != NONE
        elif node == moves[move].target == robots[i].target:
            entry[node] = NONE
            moves[move].robot = NONE
        else:
            give_up |= node != moves[move].origin
        robots[i].move = NONE
        robots[i].escorted = False
    kept = 0
    for k in range(counts.moves):
        entry[moves[k].target] = NONE
        if moves[k].robot != NONE and not give_up:
            moves[kept] = moves[k]
            kept += 1
    counts.moves = kept
    enter_moves(schedule, board)


@inner_kernel
def enter_moves(schedule: Schedule, board: Board) -> None:
    """Take in the moves that have been added to the board."""
    robots, entry, _ = schedule
    for k in range(board.counts[0].moves):
        move = board.moves[k]
        robots[move.escorted].escorted = True
        if robots[move.robot].move == NONE:
            robots[move.robot].move = k
        if entry[move.target] == NONE:
            entry[move.target] = k


@inner_kernel
def overrule(
    schedule: Schedule, board: Board, table: CostToGo, agents: Array, actions: Array
) -> None:
    """Write the scheduled robots' `actions`, and stop all who would enter a node out of turn."""
    robots, entry, entering = schedule
    for i in range(len(agents)):
        robot, agent = robots[i], agents[i]
        if robot.move != NONE and not agent.held:
            actions[i] = _action_towards(table, agent.pose, board.moves[robot.move].target)
        robot.pose = table.heads[agent.pose, actions[i]]
        robot.target = robot.pose // table.headings
        if robot.target != agent.node:
            if entry[robot.target] == robot.move:
                entering[robot.target] = i
            else:
                _stop(schedule, agents, actions, i)

    # Whoever stays in its node stops the line of robots that were to follow it.
    for i in range(len(agents)):
        node = agents[i].node
        while robots[i].target == agents[i].node and entering[node] != NONE:
            follower = entering[node]
            entering[node] = NONE
            _stop(schedule, agents, actions, follower)
            node = agents[follower].node
    for i in range(len(agents)):
        entering[robots[i].target] = NONE


@inner_kernel
def _stop(schedule: Schedule, agents: Array, actions: Array, i: int) -> None:
    actions[i] = WAIT
    schedule.robots[i].pose = agents[i].pose
    schedule.robots[i].target = agents[i].node


@inner_kernel
def _action_towards(table: CostToGo, pose: int, node: int) -> int:
    """The move to the neighbour `node`, or else the shorter turn towards it."""
    for action in range(1, 5):
        if table.heads[pose, action] // table.headings == node:
            return action
    turned = table.heads[pose, CLOCKWISE]
    is_clockwise = table.heads[turned, FORWARD] // table.headings == node
    return CLOCKWISE if is_clockwise else COUNTER_CLOCKWISE
