"""What one panel shows: an episode on a map, and the costs that it was played under."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from designer.toolkit import Array
from gridroute_env.grids.collisions import collisions_of
from gridroute_env.grids.grid import STEPS, Grid
from gridroute_env.pictures.scenes.backlog import peak_of
from gridroute_env.pictures.scenes.breakdown import Breakdown, LinkCosts
from gridroute_env.pictures.scenes.changing import Announcements, Hotspots, LivePrices
from gridroute_env.pictures.scenes.clock import Clock
from gridroute_env.pictures.scenes.steering import Steering, bands_of, steering_of
from gridroute_env.pictures.scenes.stops import StopKind, stop_kinds
from gridroute_env.pictures.scenes.updates import Update, Updates
from gridroute_env.pictures.surfaces.canvas import Colour
from gridroute_env.pictures.surfaces.themes import AGENTS

# What an agent does in a step is an action, 0 to 4, or one of these. BLOCKED has its action added.
HELD = BLOCKED = 5
JUMP = 10
# How a robot fares in a step. One that turns on its way is moving.
STATES = ("moving", "held up", "pushed off its way", "delayed", "at work", "idle")
MOVING, HELD_UP, PUSHED, DELAYED, WORKING, IDLE = range(len(STATES))
FEW_AGENTS = 12
MANY_AGENTS = 60
TRAIL = 8  # steps
FLASH = 2  # steps for which an arrival shows
BUMP = 0.4  # cells a step, at which a blocked agent sets out and falls back
_INTO_INCIDENT = 15  # steps
_ACTION_OF = np.array([JUMP, 1, JUMP, 3, 0, 4, JUMP, 2, JUMP], np.int8)


def largest_change(changes: Array) -> Array:
    """(m,) of the agents' (p, m) `changes` on each link, the largest in size."""
    low, high = changes.min(axis=0), changes.max(axis=0)
    return np.where(high > -low, high, low)


class Choice(NamedTuple):
    """One agent's (m,) link costs, and its route beside its best alternative, if it has one."""

    link_costs: Array
    cost: float
    rival_cost: float | None
    rival: Array


class ShownFault(NamedTuple):
    """What is wrong with one agent at a step, as a sentence."""

    step: int
    agent: int
    text: str


@dataclass(frozen=True, eq=False)
class Scene:
    """A plain recording. `positions` is (steps + 1, p, 2).

    Attributes:
        prices: drawn as their difference from `reference`.
        flow: (m,) the expected load, if it is known; for a fleet, the mean crossings a step.
        goal_history: (steps + 1, p, 2) the goals at each step, which make the scene a fleet's.
            An agent arrives at step t if it stands on its goal of step t − 1.
        held: (steps, p) who is delayed in each step.
        blocked: (steps, p) the action that was tried and cancelled, or 0.
        waiting: (n,) the share of steps in which an agent waits or turns in a cell, over all runs.
        wait_prices: (n,) the price of waiting in each cell.
        stops: groups of (k, 2) cells, such as stations and shelves.
        closed: (m,) the moves that are forbidden.
        stays: whether an agent may pass over its goal before it arrives, as in a solver's plan.
        known_collisions: `collisions`, where they are not those of the environment's rules.
        missteps: (k, 3) the step and the agent of each jump, 0, and of each step into a wall, 1.
        faults: those of a plan, other than its collisions.
        axes: "(x, y)" or "(row, column)", for a plan, whose cells are named as in its file.
        names: what a plan's file calls the agents, if it does not number them.
        headings: (steps + 1, p) for robots that turn: 0 east, 1 south, 2 west, 3 north.
        working: (steps, p) who dwells at a station in each step, which is work and no jam.
        diverted: (steps, p) who is pushed off its way: it makes a move other than a cheapest one.
        arrived: (steps, p) who reaches a goal in each step. It overrides `goal_history`.
        turn_prices: (n,) the price of a quarter turn in each cell.
        stop_names: what the legend calls each group of `stops`.
        hotspots: where the demand is, if it moves.
        live_prices: the prices that follow the traffic. `prices` is then their fixed part.
        announced: the routes that robots announced.
        breakdown: takes an agent's link costs apart, if there is a C.
        link_costs: one part of a breakdown, which is then drawn in place of the prices.
        against_start: whether `reference` is the prices before a design, and not a typical one.
        is_one_draw: whether some agent's flow is split, so that `positions` are left to chance.
        flows: (p, m) each agent's flow, which is then drawn in place of its route.
        updates: a design's iterates. The steps are then its updates, and nobody moves.
        is_update: whether it is one of the `stills` of such a scene.
        colours: the user's own for the agents. They repeat if there are more agents.
        clock: the time that its steps stand for.
        idle: (steps, p) who has no task in each step.
        backlog: (k, 4) for each released task, the step from which it waits, the step at which it
            is picked up, and its row and column.
        incidents: (k, 5) the step from which a cell is shut, the step from which it no longer is,
            its row and column, and the robot that has broken down on it or else -1.
    """

    title: str
    grid: Grid
    goals: Array
    positions: Array
    desired: tuple[str | None, ...] = ()
    prices: Array | float = 0.0
    reference: Array | float = 0.0
    flow: Array | None = None
    choices: Callable[[int], Choice] | None = None
    summary: str = ""
    _: KW_ONLY
    goal_history: Array | None = None
    held: Array | None = None
    blocked: Array | None = None
    waiting: Array | None = None
    wait_prices: Array | None = None
    stops: tuple[Array, ...] = ()
    closed: Array | None = None
    stays: bool = False
    known_collisions: Array | None = None
    missteps: Array = field(default_factory=lambda: np.zeros((0, 3), int))
    faults: Sequence[ShownFault] = ()
    axes: str = ""
    names: Sequence[str] = ()
    headings: Array | None = None
    working: Array | None = None
    diverted: Array | None = None
    arrived: Array | None = None
    turn_prices: Array | None = None
    stop_names: tuple[str, ...] = ()
    hotspots: Hotspots | None = None
    live_prices: LivePrices | None = None
    announced: Announcements | None = None
    breakdown: Callable[[int], Breakdown] | None = None
    link_costs: LinkCosts | None = None
    against_start: bool = False
    is_one_draw: bool = False
    flows: Array | None = None
    updates: Updates | None = None
    is_update: bool = False
    colours: tuple[Colour, ...] = ()
    clock: Clock | None = None
    idle: Array | None = None
    backlog: Array | None = None
    incidents: Array | None = None

    @property
    def steps(self) -> int:
        """The length of the episode."""
        return len(self.positions) - 1

    @property
    def is_fleet(self) -> bool:
        """Whether goals change."""
        return self.goal_history is not None

    @cached_property
    def peak(self) -> int | None:
        """The step to look at: early in a fleet's first incident, or else in its busiest hour."""
        if self.incidents is not None and self.is_fleet:
            first, end = self.incidents[0, :2].tolist()
            return min(first + _INTO_INCIDENT, end - 1)
        return None if self.backlog is None else peak_of(self.backlog, self.steps)

    @property
    def still_step(self) -> int:
        """The step at which a still shows the agents."""
        return self.peak or (self.steps if self.is_fleet else 0)

    @property
    def is_swarm(self) -> bool:
        """Whether the agents are dots, coloured by what they do and not by who they are."""
        return self.is_fleet and len(self.goals) > 2 * FEW_AGENTS and not self.colours

    @property
    def palette(self) -> tuple[Colour, ...]:
        """The colours of the first agents."""
        return self.colours or AGENTS

    def colour(self, agent: int) -> Colour:
        """The agent's colour."""
        return self.palette[agent % len(self.palette)]

    @property
    def has_own_prices(self) -> bool:
        """Whether `prices` has a row for each agent."""
        return np.shape(self.prices)[:-1] == (len(self.goals),)

    @cached_property
    def stills(self) -> list["Scene"]:
        """A scene for each of the `updates`, or else this one alone."""
        return list(map(self._still_of, self.updates.shown)) if self.updates else [self]

    def shown_at(self, time: float | None) -> "Scene":
        """The one of `stills` that is drawn at `time`."""
        return self.stills[self.updates.index_at(time)] if self.updates else self

    def _still_of(self, update: Update) -> "Scene":
        is_whole = len(update.flows) == len(self.goals)
        reference = self.reference if is_whole else self.base
        return replace(
            self,
            positions=self.positions[:1],
            prices=reference + update.change.astype(float),
            reference=reference,
            flow=update.flows.sum(axis=0),
            flows=update.flows if is_whole else None,
            summary=update.caption,
            updates=None,
            is_update=True,
        )

    @property
    def has_trails(self) -> bool:
        """Whether whole routes would fill the map, so that only the last steps are drawn."""
        return self.is_fleet or self.steps * len(self.goals) > 500_000

    @cached_property
    def base(self) -> Array:
        """(m,) the prices that `change` starts from. A fleet's have no scale but their own."""
        base = np.median(self.prices) if self.is_fleet else np.atleast_2d(self.reference).mean(0)
        return np.broadcast_to(base, self.grid.num_links)

    @cached_property
    def change(self) -> Array:
        """(m,) the price change on each link; if agents' prices differ, the largest."""
        change = np.atleast_2d(self.prices - (self.base if self.is_fleet else self.reference))
        return np.broadcast_to(largest_change(change), self.grid.num_links)

    @cached_property
    def even_base(self) -> float:
        """`base`, if that is one number, or else 0."""
        return float(self.base[0]) if len(self.base) and not np.ptp(self.base) else 0.0

    @cached_property
    def steering(self) -> Steering:
        """The picture of the prices."""
        return self.picture_of(self.change)

    def picture_of(self, change: Array) -> Steering:
        """The picture of a (m,) `change` in the prices."""
        if self.is_update:
            return bands_of(self.grid, change, self.even_base)
        from_start = self.against_start and not self.is_fleet
        return steering_of(self.grid, change, self.even_base, self.closed, from_start)

    @cached_property
    def stop_kinds(self) -> list[StopKind]:
        """The stops, as the legend names them."""
        return stop_kinds(self.grid, self.stops, self.stop_names)

    @property
    def shown_hotspots(self) -> Hotspots | None:
        """`hotspots`, unless they are so wide that their circles lie beyond the map."""
        fits = self.hotspots and self.hotspots.width < np.hypot(*self.grid.shape)
        return self.hotspots if fits else None

    def with_flows(self) -> "Scene":
        """The same, with a few agents' routes drawn as whole flows."""
        if self.flows is not None or self.is_fleet or len(self.goals) > FEW_AGENTS:
            return self
        walks = self.grid.link(self.positions[:-1], self.positions[1:]).T
        flows = [np.bincount(links[links >= 0], minlength=self.grid.num_links) for links in walks]
        return replace(self, flows=np.array(flows, float))

    def on_average(self) -> "Scene":
        """For a picture of the whole run: live prices give way to their mean."""
        if self.live_prices is None:
            return self
        return self.replayed(live_prices=self.live_prices.mean())

    def replayed(self, **fields: Any) -> "Scene":
        """Other moves under the same prices, whose picture is not worked out again."""
        scene = replace(self, **fields)
        vars(scene).update(steering=self.steering, even_base=self.even_base)
        return scene

    @cached_property
    def collisions(self) -> Array:
        """(k, 4) the time, row, column and number of each collision. A swap is between two."""
        if self.known_collisions is not None:
            return self.known_collisions
        width = self.grid.shape[1]
        cells = self.positions[..., 0].astype(np.int32) * width + self.positions[..., 1]
        events = collisions_of(cells, -1 if self.is_fleet else self.goals @ (width, 1))
        step, one, other, pairs = events.T
        places = np.add(np.divmod(one, width), np.divmod(other, width)) / 2
        return np.column_stack([step - (one != other) / 2, *places, pairs])

    @cached_property
    def arrivals(self) -> Array:
        """(p,) the step at which each agent arrives for good, or infinity."""
        if self.is_fleet:
            return np.full(len(self.goals), np.inf)
        home = (self.positions == self.goals).all(axis=2)
        if self.stays:
            home = np.logical_and.accumulate(home[::-1])[::-1]
        return np.where(home.any(axis=0), home.argmax(axis=0), np.inf)

    @cached_property
    def reached(self) -> Array:
        """(steps + 1,) the goals that have been reached by each step."""
        if self.goal_history is None:
            return np.searchsorted(np.sort(self.arrivals), np.arange(self.steps + 1), "right")
        return np.r_[0, np.cumsum(self.arriving.sum(axis=1))]

    @cached_property
    def arriving(self) -> Array:
        """(steps, p) who reaches a goal in each step."""
        if self.arrived is not None:
            return self.arrived
        if self.goal_history is None:
            return np.arange(1, self.steps + 1)[:, None] == self.arrivals
        same = self.positions[1:] == self.goal_history[:-1]
        return same[..., 0] & same[..., 1]

    def doings(self, first: int, last: int) -> Array:
        """(last − first, p) what each agent does in these steps: see HELD, BLOCKED and JUMP."""
        moves = np.diff(self.positions[first : last + 1].astype(np.int16), axis=0)
        down, right = moves[..., 0], moves[..., 1]
        doing = _ACTION_OF[np.where(np.abs(down) + np.abs(right) > 1, 0, 3 * down + right + 4)]
        if self.blocked is not None:
            doing += np.where(self.blocked[first:last], self.blocked[first:last] + BLOCKED, 0)
        if self.held is not None:
            doing[self.held[first:last] & ((doing == 0) | (doing > BLOCKED))] = HELD
        return doing

    def doing(self, time: float) -> Array:
        """(p,) `doings` in the step that is under way, or in the last one."""
        step = min(int(time), self.steps - 1)
        return self.doings(step, step + 1)[0] if self.steps else np.ones(len(self.goals), np.int8)

    def turns(self, first: int, last: int) -> Array:
        """(last − first, p) each agent's quarter turns, clockwise, from −1 to 2."""
        if self.headings is None:
            return np.zeros((last - first, len(self.goals)), np.int8)
        headings: Array = self.headings[first : last + 1].astype(np.int8)
        return (headings[1:] - headings[:-1] + 1) % 4 - 1

    def states(self, first: int, last: int) -> Array:
        """(last − first, p) how each robot fares in these steps: see STATES."""
        doing = self.doings(first, last)
        stands = (doing == 0) | ((doing >= HELD) & (doing < JUMP))
        stands &= self.turns(first, last) == 0
        states = np.full(doing.shape, MOVING, np.int8)
        if self.diverted is not None:
            states[self.diverted[first:last]] = PUSHED
        states[stands] = HELD_UP
        states[stands & self.arriving[first:last]] = MOVING  # Its goal was its own cell.
        states[stands & (doing == HELD)] = DELAYED
        if self.idle is not None:
            states[self.idle[first:last]] = IDLE
        if self.working is not None:
            states[self.working[first:last]] = WORKING
        return states

    def state(self, time: float) -> Array:
        """(p,) `states` in the step that is under way, or in the last one."""
        step = min(int(time), self.steps - 1)
        return self.states(step, step + 1)[0] if self.steps else np.full(len(self.goals), MOVING)

    @cached_property
    def _usage(self) -> Array:
        """(n, 5) how often each cell saw an agent held up or turning, and each of the moves."""
        grid = self.grid
        total = np.zeros(5 * len(self.grid.cells))
        stride = 1_000_000 // max(len(self.goals), 1) + 1
        for first in range(0, self.steps, stride):
            last = min(first + stride, self.steps)
            doing = self.doings(first, last)
            nodes = grid.node(self.positions[first:last])
            counted = (np.arange(first, last)[:, None] < self.arrivals) & (nodes >= 0)
            moved = (doing > 0) & (doing < HELD)
            stood = (self.states(first, last) == HELD_UP) | (self.turns(first, last) != 0)
            counted &= moved | stood
            total += np.bincount(
                (5 * nodes + np.where(moved, doing, 0))[counted], minlength=len(total)
            )
        return total.reshape(-1, 5)

    @cached_property
    def load(self) -> Array:
        """(m,) the expected flow on each link, or else the episode's; for a fleet, in a step."""
        if self.flow is not None:
            return self.flow
        crossings = self._usage[self.grid.links[:, 0], self.grid.link_action]
        return crossings / max(self.steps, 1) if self.is_fleet else crossings

    @cached_property
    def waits(self) -> Array:
        """(n,) `waiting`, or else the episode's."""
        return self._usage[:, 0] / max(self.steps, 1) if self.waiting is None else self.waiting

    def count(self, time: float) -> int:
        """The collisions up to `time`."""
        return int(self.collisions[self.collisions[:, 0] <= time, 3].sum())

    def at(self, time: float) -> Array:
        """(p, 2) where the agents are, between steps too. A blocked one bumps, and falls back."""
        step = int(min(time, self.steps))
        here, there = self.positions[step], self.positions[min(step + 1, self.steps)]
        part = min(time - step, 1.0)
        places = here + (there.astype(float) - here) * part
        if self.blocked is not None and step < self.steps:
            places += STEPS[self.blocked[step]] * BUMP * min(part, 1 - part)
        return places

    def facing(self, time: float) -> Array | None:
        """(p,) the headings in quarter turns from east, part of the way through a turn too."""
        if self.headings is None:
            return None
        step = int(min(time, self.steps))
        turning = self.turns(step, step + 1)[0] if step < self.steps else 0
        return self.headings[step] + min(time - step, 1.0) * turning

    def goals_at(self, time: float) -> Array:
        """(p, 2) where the agents are bound."""
        history = self.goal_history
        return self.goals if history is None else history[int(min(time, self.steps))]

    def errand(self, agent: int, time: float) -> Array:
        """(k, 2) a robot's cells, from `time` to its next goal."""
        step = int(min(time, self.steps))
        cells = self.positions[step:, agent]
        there = np.flatnonzero(self.arriving[step:, agent])
        return cells[: there[0] + 2] if len(there) else cells

    def incidents_at(self, time: float) -> Array:
        """(k, 3) the row and column of each cell that is shut, and its robot or else -1."""
        spans = np.zeros((0, 5), int) if self.incidents is None else self.incidents
        step = int(min(time, self.steps))
        return spans[(spans[:, 0] <= step) & (step < spans[:, 1]), 2:]

    def choice(self, agent: int) -> Choice | None:
        """What the agent faces while the others keep to their routes, if that is known."""
        return self.choices(agent) if self.choices else None

    def cost_scenes(self, parts: Breakdown) -> list["Scene"]:
        """A scene for each panel of a breakdown."""
        bare: dict[str, Any] = {"prices": 0.0, "reference": 0.0, "choices": None, "summary": ""}
        bare["flows"] = self.flows if self.is_one_draw else None
        return [replace(self, title=one.title, link_costs=one, **bare) for one in parts.panels()]
