"""All that the rest of gridroute knows of each planner."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.planners.base import BuiltInPlanner
from gridroute_env.planners.dead_end_prices import prices_for_dead_ends
from gridroute_env.planners.lookahead.planner import Lookahead
from gridroute_env.planners.lookahead.tuning import judging_effort, work_of_step
from gridroute_env.planners.pibt.planner import PIBT
from gridroute_env.planners.shield import Shielded
from gridroute_env.planners.users import UsersPlanner
from gridroute_env.scenarios.layout import Layout
from gridroute_env.scenarios.policy import NamedPlanner, policy_name
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.guidance import cheapest_move
from gridroute_env.sim.motion import Motion
from gridroute_env.sim.options import NO_SHIELD_FOR_TURNING

Finish = Callable[[Costs], Costs] | None
# For a planner that settles most meetings itself, so that lanes may not be worth a detour.
_LOWER_CONTRASTS = 0.5, 0.15


@dataclass(frozen=True)
class Description(ABC):
    """A planner, before one is made.

    Attributes:
        name: as settings, tables and files hold it.
        turns: whether it can steer robots that turn.
        is_ours: so it may run in threads. A user's runs in the user's, where a debugger finds it.
        is_at_hand: false for a user's planner that a file has only named.
        is_quick: whether runs are so cheap that there is no need to ration them.
        is_cut_short: whether its work in a step has been limited.
        jams_slowly: whether only a long run shows its jams.
        needs_few_candidates: whether a design finds its best prices among the first.
        contrasts: those with which a design also tries its best prices; see `design_demand`.
        cure: what to tell a user whose fleet has locked up.
    """

    name: str
    turns = True
    is_ours = True
    is_at_hand = True
    is_quick = False
    is_cut_short = False
    jams_slowly = False
    needs_few_candidates = False
    contrasts: ClassVar[tuple[float, ...]] = ()
    cure = ""

    @property
    def text(self) -> str:
        """Its name, for a sentence."""
        return f"the planner {self.name}"

    @abstractmethod
    def new(self) -> BuiltInPlanner | UsersPlanner:
        """A planner for one run at a time, which must be closed."""

    def check(self, scenario: Scenario) -> None:
        """Refuse what it cannot run."""
        if scenario.turning and not self.turns:
            raise InputError(
                f"the policy {self.name} is for robots that do not turn; use lookahead, or your own"
            )

    @abstractmethod
    def step_work(self, robots: int) -> float:
        """The rough work of one step, in steps of one robot under PIBT. Budgets are set by it."""

    def for_judging(self, robots: int) -> "Description":
        """The planner under which a design compares its candidates."""
        return self

    def finish(
        self, layout: Layout, motion: Motion, free: Array, bounds: tuple[float, float]
    ) -> Finish:
        """What fits a candidate's prices to this planner, if anything does.

        A candidate's b begins with the prices of the open links. Those that are `free` may change,
        within `bounds`.
        """
        return None


class _PIBT(Description):
    turns = False
    is_quick = True

    @property
    def text(self) -> str:
        return f"the {self.name} planner (PIBT)"

    def step_work(self, robots: int) -> float:
        return float(robots)


class _Yielding(_PIBT):
    jams_slowly = True

    def new(self) -> PIBT:
        return PIBT(yielding=True)


class _Plain(_PIBT):
    cure = "the default policy frees robots from dead ends"

    def new(self) -> PIBT:
        return PIBT(yielding=False)

    def finish(
        self, layout: Layout, motion: Motion, free: Array, bounds: tuple[float, float]
    ) -> Finish:
        return prices_for_dead_ends(motion, layout.tasks.goals, free, bounds)


@dataclass(frozen=True)
class _Lookahead(Description):
    effort: int | None
    needs_few_candidates = True
    contrasts = _LOWER_CONTRASTS

    @property
    def is_cut_short(self) -> bool:  # type: ignore[override]
        return self.effort is not None

    def new(self) -> Lookahead:
        return Lookahead(self.effort)

    def step_work(self, robots: int) -> float:
        return 0.35 * work_of_step(robots, self.effort) + 3.0 * robots + 600

    def for_judging(self, robots: int) -> Description:
        """A short search ranks prices as a long one does."""
        return self if self.effort else describe(f"lookahead@{judging_effort(robots)}")

    def finish(
        self, layout: Layout, motion: Motion, free: Array, bounds: tuple[float, float]
    ) -> Finish:
        if motion.headings == 1:  # Dear waits in busy cells keep such robots moving in a jam.
            return None
        return partial(_with_even_waits, layout.open_links, motion)


def _with_even_waits(open_links: Array, motion: Motion, costs: Costs) -> Costs:
    """A wait costs as much as a typical move, everywhere."""
    prices = np.zeros(len(open_links))
    prices[open_links] = costs.b[: open_links.sum()]
    return Costs(costs.b, waits=cheapest_move(motion, prices))


class _Users(Description):
    name: Any
    is_ours = False

    @property
    def is_at_hand(self) -> bool:  # type: ignore[override]
        return isinstance(self.name, NamedPlanner)

    def new(self) -> UsersPlanner:
        return UsersPlanner(self.name)

    def check(self, scenario: Scenario) -> None:
        if not self.is_at_hand:
            flag = "module:name" if "(" in self.name or "<" in self.name else self.name
            raise InputError(
                f"this needs the planner {self.name}, and a file never imports one; name it "
                f"yourself (--policy {flag}, or policy=…), or name one of ours"
            )

    def step_work(self, robots: int) -> float:
        """That of a planner in plain Python, and of the state that it is handed."""
        return 60.0 * robots + 600


class _Shielded(_Users):
    """A user's scores under our shield. Long runs of a network cost too much to judge prices by."""

    turns = False
    contrasts = _LOWER_CONTRASTS

    def check(self, scenario: Scenario) -> None:
        if scenario.turning:
            raise InputError(NO_SHIELD_FOR_TURNING)


def describe(name: str) -> Description:
    """The planner of a name that `policy_name` has checked."""
    if isinstance(name, NamedPlanner) and isinstance(name.planner, Shielded):
        return _Shielded(name)
    if ":" in name:
        return _Users(name)
    kind, _, effort = name.partition("@")
    if kind == "lookahead":
        return _Lookahead(name, int(effort) if effort else None)
    return {"yielding": _Yielding, "plain": _Plain}[name](name)


def default_planner(scenario: Scenario) -> Description:
    """The planner of a scenario that names none."""
    return describe("lookahead" if scenario.turning else "yielding")


def planner(name: str) -> BuiltInPlanner:
    """One of our planners as an object, for a planner of your own to call on its `State`.

    It has `reset(scenario, costs, seed)`, and serves one run at a time.

    >>> import gridroute_env as gr
    >>> expert = gr.planner("yielding")
    >>> def mine(state):
    ...     return expert(state)
    >>> gr.simulate("fleet", policy=mine, steps=50, runs=1).report["cancelled_actions"]
    0

    Args:
        name: "yielding", "plain", "lookahead", or "lookahead@N".
    """
    described = describe(policy_name(name))
    made = described.new() if described.is_ours else None
    if not isinstance(made, BuiltInPlanner):
        raise InputError(f"planner makes one of ours, and {described.name} is yours")
    return made
