"""An escort is a plan of moves that takes a locked-up robot some way towards its goal.

A planner calls `start_escorts` before it plans a step, and `finish_step` on its actions.

An escort is planned in legs of a few cells. Each escort in one task may have twice the legs of the
last, and the moves that it may have grow while the robot waits. So in the end one reaches the goal.
It begins where the earlier escorts will leave the robots, so none can undo another.

In a long passage an escort takes hundreds of moves, and the planner's convoys do far better. So, as
in the ski rental problem, a robot must first have waited in proportion to its escort's moves.
"""

from typing import NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, inner_kernel
from gridroute_env.planners.dead_ends import DeadEnds
from gridroute_env.planners.recovery.pebbles import NONE, Board, allow, bring, new_board, put
from gridroute_env.planners.recovery.schedule import (
    Schedule,
    enter_moves,
    new_schedule,
    overrule,
    tick_off,
)
from gridroute_env.planners.recovery.stalls import (
    Watch,
    look,
    loses_patience,
    new_watch,
    oldest,
    pass_over_group,
)
from gridroute_env.sim.cost_to_go import CostToGo
from gridroute_env.sim.motion import Motion

_LEG = 3  # Moves. A leg is longer if it would end on a bridge.
_BROKEN_DOWN = 30  # Steps. A robot that does not respond for longer is not waited for.
_RETRY = 300  # Steps, after which one that has not obeyed gets another chance.
_MOST_DOUBLINGS = 20
# The moves that an escort may have for each step that its robot has stood still, or come no nearer.
# The second is the weaker sign of a lock-up.
_MOVES_IF_STILL, _MOVES_IF_OVERDUE = 2.0, 0.25


class Recovery(NamedTuple):
    """What a planner keeps during a run, to end lock-ups.

    Attributes:
        period: the steps between two looks at the fleet, were no robot delayed.
        steps_since_look: (1,) counted in the same way.
        silent: (p,) the steps for which each robot has not responded.
        scheduled: (p,) whether it has moves to make. A planner must treat it as held.
        outwards: that of the floor's `DeadEnds`.
    """

    watch: Watch
    board: Board
    schedule: Schedule
    period: int
    steps_since_look: Array
    silent: Array
    scheduled: Array
    outwards: Array


def new_recovery(
    motion: Motion, dead_ends: DeadEnds, robots: int, period: int, patience: int
) -> Recovery:
    """Prepare for a run, in which the oldest robot may come no nearer for `patience` steps."""
    return Recovery(
        watch=new_watch(robots, patience / period),
        board=new_board(motion.next_node, robots),
        schedule=new_schedule(robots, motion.num_nodes),
        period=period,
        steps_since_look=np.zeros(1),
        silent=np.zeros(robots, np.int32),
        scheduled=np.zeros(robots, bool),
        outwards=dead_ends.outwards,
    )


@bare_kernel
def start_escorts(
    recovery: Recovery, table: CostToGo, agents: Array, row_of: Array, to_go: Array
) -> None:
    """Bring the schedule up to date, and add the escorts that are due.

    `to_go` is (p,) each robot's cost to go, or inf if it is not meant to get on.
    """
    board, schedule = recovery.board, recovery.schedule
    delayed, give_up = _count_silence(recovery, agents)
    if board.counts[0].moves:
        tick_off(schedule, board, agents, give_up)
        _note_scheduled(recovery)

    recovery.steps_since_look[0] += 1 - delayed / len(agents)
    if recovery.steps_since_look[0] >= recovery.period and _set_up(board, agents):
        recovery.steps_since_look[0] = 0
        _escort_stalled(recovery, table, agents, row_of, to_go)
        enter_moves(schedule, board)
        _note_scheduled(recovery)
        for node in board.at:
            board.cells[node].occupant = NONE


@bare_kernel
def finish_step(recovery: Recovery, table: CostToGo, agents: Array, actions: Array) -> None:
    """Change the planner's (p,) `actions`, so that the escorts go on and nobody collides."""
    if recovery.board.counts[0].moves:
        overrule(recovery.schedule, recovery.board, table, agents, actions)


@inner_kernel
def _count_silence(recovery: Recovery, agents: Array) -> tuple[int, bool]:
    """How many robots are delayed, and whether one that has moves to make has broken down."""
    silent, scheduled = recovery.silent, recovery.scheduled
    delayed = 0
    give_up = False
    for i in range(len(agents)):
        agent = agents[i]
        is_delayed = (agent.held > 0) & (agent.dwell == 0)
        disobeys = scheduled[i] and agent.pose != recovery.schedule.robots[i].pose
        stays_broken = _BROKEN_DOWN < silent[i] < _RETRY and not (
            agent.was_held or agent.pose != agent.origin
        )
        silent[i] = (silent[i] + 1) * (is_delayed | disobeys | stays_broken)
        give_up |= scheduled[i] & (silent[i] > _BROKEN_DOWN)
        delayed += is_delayed & (silent[i] <= _BROKEN_DOWN)
    return delayed, give_up


@inner_kernel
def _note_scheduled(recovery: Recovery) -> None:
    for i in range(len(recovery.scheduled)):
        recovery.scheduled[i] = recovery.schedule.robots[i].move != NONE


@inner_kernel
def _set_up(board: Board, agents: Array) -> bool:
    """Put the robots where the schedule will leave them. That fails if two share a node."""
    for i in range(len(agents)):
        board.at[i] = agents[i].node
        if board.cells[board.at[i]].occupant != NONE:
            for j in range(i):
                board.cells[board.at[j]].occupant = NONE
            return False
        board.cells[board.at[i]].occupant = i
    for k in range(board.counts[0].moves):
        put(board, board.moves[k].robot, board.moves[k].target)
    return True


@inner_kernel
def _escort_stalled(
    recovery: Recovery, table: CostToGo, agents: Array, row_of: Array, to_go: Array
) -> None:
    watch, board = recovery.watch, recovery.board
    look(watch, board, recovery.schedule, agents, to_go)
    eldest, i = oldest(watch, agents, to_go)
    is_overdue = (
        eldest != NONE
        and not recovery.schedule.robots[eldest].escorted
        and loses_patience(watch, agents, eldest)
    )
    if is_overdue:
        i = eldest
    while i != NONE:
        seen = watch.sightings[i]
        pass_over_group(watch, board, i)
        pace = seen.no_nearer * _MOVES_IF_OVERDUE if is_overdue else seen.unmoved * _MOVES_IF_STILL
        # Searches are dear, so one is made only each time that the robot's wait has doubled.
        if is_overdue or seen.unmoved & (seen.unmoved - 1) == 0:
            allow(board, int(pace * recovery.period))
            has_escort = _escort(recovery, table, agents, i, row_of[i])
            seen.escorts += has_escort
            if is_overdue:
                seen.overdue = 0
                seen.failed_at = seen.failed_at if has_escort else agents[i].age
        is_overdue = False
        _, i = oldest(watch, agents, to_go)


@inner_kernel
def _escort(recovery: Recovery, table: CostToGo, agents: Array, i: int, row: int) -> bool:
    """Add as many of robot i's legs as are allowed and can be found. Say whether any was."""
    board, goal = recovery.board, agents[i].goal
    # A robot that dwells is a wall, if it will stay for longer than robot i has had its task.
    for j in range(len(agents)):
        board.fixed[j] = agents[j].dwell > agents[i].age or recovery.silent[j] > _BROKEN_DOWN
    first = board.counts[0].moves
    legs = 1 << min(recovery.watch.sightings[i].escorts, _MOST_DOUBLINGS)
    while legs and board.at[i] != goal and not board.fixed[i]:
        if not bring(board, i, _end_of_leg(recovery, table, row, board.at[i], goal)):
            break
        legs -= 1
    return board.counts[0].moves > first


@inner_kernel
def _end_of_leg(recovery: Recovery, table: CostToGo, row: int, node: int, goal: int) -> int:
    outwards = recovery.outwards
    moves = 0
    on_bridge = False
    while node != goal and (moves < _LEG or on_bridge):
        onward = _downhill(recovery.board.next_node, table, row, node)
        if onward == node:  # Under live prices, the costs to go may have a local minimum.
            return goal
        on_bridge = outwards[node] == onward or outwards[onward] == node
        node = onward
        moves += 1
    return node


@inner_kernel
def _downhill(next_node: Array, table: CostToGo, row: int, node: int) -> int:
    """Of `node` and its neighbours, the one with the least cost to go in any heading."""
    best = node
    least = np.inf
    for other in next_node[node]:
        for pose in range(max(other, 0) * table.headings, (other + 1) * table.headings):
            if table.rows[row, pose] < least:
                best = other
                least = table.rows[row, pose]
    return best
