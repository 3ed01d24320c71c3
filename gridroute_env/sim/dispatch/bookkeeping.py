"""What happens round a dispatcher's choice, whichever it is: tasks move on, and robots are told."""

from typing import Any

import numpy as np

from designer.toolkit import Array, bare_kernel, inner_kernel, kernel
from gridroute_env.scenarios.tasks import NO_TASK, Tasks
from gridroute_env.sim.dispatch.board import NONE, Board, is_free, rest_of_task, way

_SPARE_SPOTS = 1.3  # Of k idle robots, one moves if its spot is not among the best so many times k.


@bare_kernel
def update_tasks(board: Board, chain: Tasks, agents: Array, total: Array) -> None:
    """Note what the (p,) `agents` did in the last step, and release the tasks that are due.

    `total` is (1,) the world's record of `TOTALS`.
    """
    tally: Any = board.tally[0]
    tally.has_changed = False
    for i in range(len(agents)):
        if agents[i].finished:
            _note_arrival(board, chain, agents, i, total[0])
            tally.has_changed = True
    _release(board, total[0].steps)
    if tally.has_changed:
        refill_queue(board, chain)


@inner_kernel
def _note_arrival(board: Board, chain: Tasks, agents: Array, i: int, total: Any) -> None:
    agent: Any = agents[i]
    task: Any = board.tasks[agent.place]
    order: Any = board.tasks[task.leader]
    if task.opened == NONE:
        task.opened = total.steps
        board.tally[0].opened += 1
        board.planned[i] = NONE
        group = chain.entries[chain.listed[task.row]].next_group
        if group >= 0 and chain.begins[group + 1] - chain.begins[group] > 1:
            agent.entry = _station_for(board, chain, agents, i, group, order.station)
            agent.goal = order.station = chain.entries[agent.entry].node
    if agent.entry == NO_TASK:
        task.finished = total.steps
        agent.place = NONE
        board.tally[0].finished += 1
        order.lines_left -= 1
        total.orders += order.lines_left == 0


@inner_kernel
def _station_for(
    board: Board, chain: Tasks, agents: Array, i: int, group: int, earlier: int
) -> int:
    """The entry of `group` with the least way, plus the stays of the robots that it must serve.

    The node to which an `earlier` line of the order went comes first, if it is among them.
    """
    best = chain.begins[group]
    least = np.inf
    for entry in range(chain.begins[group], chain.begins[group + 1]):
        node = chain.entries[entry].node
        if not board.viable[entry]:
            continue
        if node == earlier:
            return entry
        steps = float(way(board.ways, agents[i].node, node))
        for j in range(len(agents)):
            is_coming = j != i and agents[j].entry != NO_TASK and agents[j].goal == node
            steps += is_coming * (chain.entries[entry].dwell + 1)
            steps += agents[j].dwell * (agents[j].node == node)
        if steps < least:
            least = steps
            best = entry
    return best


@bare_kernel
def choose_stations_again(board: Board, chain: Tasks, agents: Array) -> None:
    """Send each robot whose station is out of reach to another that its task allows, if any."""
    for i in range(len(agents)):
        agent: Any = agents[i]
        if is_free(board, agent) or agent.entry == NO_TASK or board.viable[agent.entry]:
            continue
        task: Any = board.tasks[agent.place]
        group = chain.entries[chain.listed[task.row]].next_group
        if group >= 0 and chain.begins[group] <= agent.entry < chain.begins[group + 1]:
            order: Any = board.tasks[task.leader]
            entry = _station_for(board, chain, agents, i, group, order.station)
            if board.viable[entry]:
                agent.entry = entry
                agent.goal = order.station = chain.entries[entry].node


@inner_kernel
def _release(board: Board, step: int) -> None:
    tally: Any = board.tally[0]
    while tally.released < len(board.tasks):
        task: Any = board.tasks[tally.released]
        in_pool = tally.released - tally.finished - tally.set_aside
        if task.released > step or 0 < board.pool <= in_pool:
            return
        task.released = step
        tally.released += 1
        tally.has_changed = True


@bare_kernel
def refill_queue(board: Board, chain: Tasks) -> None:
    """Drop the tasks that have been opened, and admit the oldest of those that wait outside."""
    tally: Any = board.tally[0]
    queue = board.queue
    kept = 0
    for k in range(tally.queued):
        queue[kept] = queue[k]
        kept += board.tasks[queue[k]].opened == NONE
    room = len(queue)
    if board.pool:  # Tasks that come back after an incident must not make the pool larger.
        room = min(room, board.pool - (tally.opened - tally.finished))
    while kept < room and tally.admitted < tally.released:
        task: Any = board.tasks[tally.admitted]
        if task.opened == NONE and board.viable[chain.listed[task.row]]:
            task.length = rest_of_task(board.ways, chain, chain.listed[task.row])[0]
            queue[kept] = tally.admitted
            kept += 1
        elif task.opened == NONE:
            tally.set_aside += 1
        tally.admitted += 1
    tally.queued = kept


@bare_kernel
def instruct_robots(board: Board, chain: Tasks, agents: Array) -> None:
    """Send each free robot to the task that is meant for it, or else to a spot to park on."""
    idle = 0
    for i in range(len(agents)):
        agent: Any = agents[i]
        if is_free(board, agent) and agent.place != board.planned[i]:
            agent.place = board.planned[i]
            agent.entry = NO_TASK
            agent.will_dwell = False
            if agent.place != NONE:
                agent.entry = chain.listed[board.tasks[agent.place].row]
                agent.will_dwell = chain.entries[agent.entry].dwell > 0
                _send(agent, chain.entries[agent.entry].node)
                board.spot_of[i] = NONE
        idle += agent.place == NONE
    for i in range(len(agents)):
        if agents[i].place == NONE:
            if not 0 <= board.spot_of[i] < _SPARE_SPOTS * idle + 1:
                _choose_spot(board, agents, i, idle)
            if agents[i].node == agents[i].goal:  # So it ranks lowest, and anybody may push it.
                agents[i].age = 0


@kernel
def _choose_spot(board: Board, agents: Array, i: int, idle: int) -> None:
    """Send robot i to the nearest free spot among the best `idle` ones."""
    is_taken = np.zeros(len(agents), np.bool_)
    for spot in board.spot_of:
        if spot != NONE:
            is_taken[spot] = True
    least = np.inf
    for spot in range(idle):
        # The way back is as good a guide, and needs one search for all spots.
        steps = way(board.ways, board.spots[spot], agents[i].node)
        if steps < least and not is_taken[spot]:
            least = steps
            board.spot_of[i] = spot
    _send(agents[i], board.spots[board.spot_of[i]])


@inner_kernel
def _send(agent: Any, goal: int) -> None:
    agent.age *= goal == agent.goal
    agent.goal = goal
