"""The one source of tasks: a robot's next goal, and how long it stays there.

Goals form a Markov chain. A robot draws an entry from a group, and the entry names the group that
it draws from next. Stops, listed tasks and order logs are all laid out in this form.
"""

from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array, bare_kernel, kernel
from gridroute_env.scenarios.draws import ACCEPTANCE, CENTRES, GOALS, uniform

ENTRY = np.dtype(
    [
        ("cumulative", np.float64),  # The weight of its group up to and including it.
        ("node", np.int32),
        ("next_group", np.int32),  # Or NEXT_LISTED, or NO_NEXT.
        ("dwell", np.int32),
        ("completes", np.int32),  # 1 if it is the last goal of an order.
    ]
)
NEXT_LISTED = -1  # The robot's next task in the list.
NO_NEXT = -2  # The robot is idle until a dispatcher gives it a task.
NO_TASK = -1  # The entry of an idle robot. Its goal is where it is to wait.
_COLDEST = 0.03  # The share of its weight that a goal keeps, however far from a hotspot.
_MOST_DRAWS = 10_000  # Of rejection sampling. Only weights of vastly different size need so many.
_MOST_PASSED = 200  # Tasks in a row that are out of reach. A robot then waits for the first.


class Tasks(NamedTuple):
    """The chain. A listed task has a group of one entry for each of its cells.

    Attributes:
        entries: records of `ENTRY`, group after group.
        begins: (groups + 1,) where each group's entries begin.
        listed: the first group of each listed task; empty if goals are drawn.
        elsewhere: whether a goal is drawn again if it is the robot's own cell.
        hotspots: their count, which may be 0, their width, and the steps for which they last.
        floor: the nodes that robots use. Each can be reached from every other.
        cells: (n, 2) the row and column of each node.
    """

    entries: Array
    begins: Array
    listed: Array
    elsewhere: bool
    hotspots: tuple[int, float, int]
    floor: Array
    cells: Array

    @property
    def goals(self) -> Array:
        """The nodes that can be goals."""
        return np.unique(self.entries["node"]).astype(np.int64)

    @property
    def group_of(self) -> Array:
        """The group of each entry."""
        return np.repeat(np.arange(len(self.begins) - 1), np.diff(self.begins))

    @property
    def odds(self) -> Array:
        """The probability of each entry within its group."""
        cumulative = self.entries["cumulative"]
        weights = np.diff(cumulative, prepend=0)
        weights[self.begins[:-1]] = cumulative[self.begins[:-1]]
        return weights / cumulative[self.begins[1:] - 1][self.group_of]

    def viable(self, in_reach: Array) -> Array:
        """Whether a task can be finished from each entry on, with only (n,) nodes `in_reach`."""
        entries = self.entries
        goes_on = (entries["next_group"] >= 0) & (entries["completes"] == 0)
        viable = in_reach[entries["node"]]
        while True:
            has_any = np.logical_or.reduceat(viable, self.begins[:-1])
            fails = viable & goes_on & ~has_any[np.maximum(entries["next_group"], 0)]
            if not fails.any():
                return viable
            viable &= ~fails

    def shuffled(self, seed: int) -> "Tasks":
        """The same tasks, listed in an order that owes nothing to their own."""
        if not len(self.listed):
            return self
        firsts = np.sort(self.listed)
        sizes = np.diff(firsts, append=len(self.entries))
        position = np.arange(len(self.entries)) - np.repeat(firsts, sizes)
        nodes = self.entries["node"].astype(np.int64)
        checksums = np.add.reduceat((nodes + 1) ** 2 * (position + 1), firsts)
        by_cells = firsts[np.lexsort((checksums, sizes, nodes[firsts]))]
        return self._replace(listed=np.random.default_rng(seed).permutation(by_cells))


@bare_kernel
def assign_goal(tasks: Tasks, agents: Array, i: int, group: int, key: int, step: int) -> None:
    """Give robot i of the (p,) `agents` a goal from `group`, by rejection sampling."""
    agent: Any = agents[i]
    entries = tasks.entries
    if group == NO_NEXT:
        agent.entry = NO_TASK
        agent.will_dwell = False
        return
    if group == NEXT_LISTED:
        agent.place = (agent.place + len(agents)) % len(tasks.listed)
        group = tasks.listed[agent.place]
    begin = tasks.begins[group]
    last = tasks.begins[group + 1] - 1
    entry = begin
    for draw in range(_MOST_DRAWS if last > begin else 0):
        weight = uniform(key + draw, GOALS, i, agent.reached) * entries[last].cumulative
        entry = begin
        high = last
        while entry < high:  # Binary search for the first entry beyond that weight.
            middle = (entry + high) // 2
            beyond = entries[middle].cumulative > weight
            high = middle if beyond else high
            entry = entry if beyond else middle + 1
        node = entries[entry].node
        if tasks.elsewhere and node == agent.node:
            continue
        if not tasks.hotspots[0]:
            break
        if uniform(key + draw, ACCEPTANCE, i, agent.reached) < heat(tasks, key, step, node):
            break
    agent.entry = entry
    agent.will_dwell = entries[entry].dwell > 0
    agent.goal = entries[entry].node


@bare_kernel
def pass_over(tasks: Tasks, viable: Array, agents: Array, i: int, key: int, step: int) -> int:
    """Give robot i the next goal that is `viable` in place of its new one, if it has such a one.

    A listed task is passed over whole, and a drawn goal is drawn again. Returns how many were.
    """
    agent: Any = agents[i]
    entry, place = agent.entry, agent.place
    group = NEXT_LISTED
    if not len(tasks.listed):
        group = np.searchsorted(tasks.begins, entry, "right") - 1
    elif entry != tasks.listed[place]:  # It has begun this task.
        return 0
    for passed in range(1, _MOST_PASSED + 1):
        assign_goal(tasks, agents, i, group, key + passed * _MOST_DRAWS, step)
        if viable[agent.entry] and agent.goal != agent.node:
            return passed
    agent.entry = entry
    agent.place = place
    agent.goal = tasks.entries[entry].node
    agent.will_dwell = tasks.entries[entry].dwell > 0
    return 0


@kernel
def assign_first_goals(tasks: Tasks, agents: Array, key: int) -> None:
    """Begin an episode. Each of the (p,) `agents` has its node, and its place in any list."""
    for i in range(len(agents)):
        group = tasks.listed[agents[i].place] if len(tasks.listed) else 0
        assign_goal(tasks, agents, i, group, key, 0)
        # A robot that starts on the only stop of a group has done no work there.
        for _ in range(len(tasks.begins) if tasks.elsewhere else 0):
            if agents[i].goal != agents[i].node:
                break
            assign_goal(tasks, agents, i, tasks.entries[agents[i].entry].next_group, key, 0)


@bare_kernel
def hotspot_centre(tasks: Tasks, key: int, step: int, hotspot: int) -> int:
    """The node at the centre of a hotspot in this step."""
    period = step // tasks.hotspots[2]
    return tasks.floor[int(uniform(key, CENTRES, hotspot, period) * len(tasks.floor))]


@bare_kernel
def heat(tasks: Tasks, key: int, step: int, node: int) -> float:
    """The factor by which the hotspots multiply the weight of a goal at `node`."""
    count, width, _ = tasks.hotspots
    nearest = np.inf
    for hotspot in range(count):
        centre = hotspot_centre(tasks, key, step, hotspot)
        rows = tasks.cells[node, 0] - tasks.cells[centre, 0]
        columns = tasks.cells[node, 1] - tasks.cells[centre, 1]
        nearest = min(nearest, rows**2 + columns**2)
    return max(np.exp(-nearest / width / width / 2), _COLDEST)
