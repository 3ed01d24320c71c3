"""Finds the planner that a policy names, and asks it for actions. All planners are run by this."""

import importlib
import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.planners.lookahead.planner import Lookahead
from gridroute_env.planners.lookahead.tuning import work_of_step
from gridroute_env.planners.pibt.planner import PIBT
from gridroute_env.planners.state import Planner, State
from gridroute_env.scenarios.policy import (
    NamedPlanner,
    effort_of,
    is_lookahead,
    is_own,
    named,
    policy_name,
)
from gridroute_env.sim.actions import as_actions
from gridroute_env.sim.worlds import Worlds

_NOTE = "This came from the planner "
_SEEDS = 2**31  # Many generators refuse seeds from 2³² up, which a design's judge has.


def chosen_policy(policy: Any) -> str:
    """The name of a `policy` that the user has passed. Only here is "module:name" imported."""
    name = policy_name(policy)
    if not is_own(name) or isinstance(name, NamedPlanner):
        return name
    module, _, attribute = name.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise InputError(f"policy {name!r} must be module:name, such as my_planner:plan")
    if "" not in sys.path and os.getcwd() not in sys.path:  # As `python -m` would find it.
        sys.path.append(os.getcwd())
    importlib.invalidate_caches()
    with blamed_on(name, "while it was imported"):
        loaded = _imported(module)
    if loaded is None:
        advice = "; leave out .py" if module.endswith(".py") else ""
        raise InputError(
            f"policy {name!r}: there is no module {module!r}, in this folder or installed{advice}"
        )
    try:
        planner: Any = reduce(getattr, attribute.split("."), loaded)
    except AttributeError:
        raise InputError(f"policy {name!r}: {module} has nothing named {attribute!r}") from None
    if not callable(planner):
        raise InputError(f"policy {name!r} must be a function or a class, not {planner!r:.60}")
    return named(planner, name)


def _imported(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if f"{module}.".startswith(f"{error.name}."):
            return None
        raise


def new_planner(policy: str, turning: bool) -> Planner:
    """The planner of a checked name. One of ours is new, so it serves one run at a time."""
    if isinstance(policy, NamedPlanner):
        with blamed_on(policy, "while it was made"):
            given: Any = policy.planner
            planner: Any = given() if inspect.isclass(given) else given
        return planner
    if is_own(policy):
        raise InputError(
            f"this needs the planner {policy}, and a file never imports one; name it yourself "
            f"(--policy {policy}, or policy=…), or name one of ours"
        )
    if is_lookahead(policy):
        return Lookahead(effort_of(policy))
    if turning:
        raise InputError(
            f"the policy {policy} is for robots that do not turn; use lookahead, or your own"
        )
    return PIBT(plain=policy == "plain")


def work_of(policy: str, robots: int) -> float:
    """The rough work of one step, in steps of one robot under PIBT. Budgets are set by it."""
    if is_own(policy):  # A planner in plain Python, and the state that it is handed.
        return 60.0 * robots + 600
    if is_lookahead(policy):
        return 0.35 * work_of_step(robots, effort_of(policy)) + 3.0 * robots + 600
    return float(robots)


@contextmanager
def blamed_on(policy: str, when: str) -> Iterator[None]:
    """An exception goes on as it is, with a note on where in the work it came."""
    try:
        yield
    except Exception as error:
        error.add_note(f"{_NOTE}{policy}, {when}.")
        raise


def is_from_planner(error: BaseException) -> bool:
    """Whether a user's planner raised `error`, so that its traceback must be shown."""
    return any(note.startswith(_NOTE) for note in getattr(error, "__notes__", ()))


class Driver:
    """Runs one planner in one of `worlds`."""

    def __init__(self, policy: str, worlds: Worlds, world: int = 0) -> None:
        self.policy = policy
        self.worlds = worlds
        self.world = world
        self.planner = new_planner(policy, worlds.scenario.turning)
        self._seed: int | None = None

    def reset(self, seed: int | None) -> None:
        """Tell the planner that an episode has begun, if it wants to know."""
        self._seed = seed
        reset: Any = getattr(self.planner, "reset", None)
        if not _takes_three_arguments(reset):  # A PettingZoo policy may have a reset of its own.
            return
        if seed is None:
            seed = int(np.random.default_rng().integers(_SEEDS))
        elif seed >= 2 * _SEEDS:
            seed = _SEEDS + seed % _SEEDS
        # Ours need no first goals, and the episode's scenario takes long to check.
        scenario = self.worlds.episode(self.world) if is_own(self.policy) else self.worlds.scenario
        with blamed_on(self.policy, "in its reset"):
            reset(scenario, self.worlds.costs, seed)

    def ask(self, state: State) -> Any:
        """The planner's answer, unchecked."""
        if not is_own(self.policy):
            return self.planner(state)
        with blamed_on(self.policy, self._moment(state)):
            return self.planner(state)

    def actions(self) -> Array:
        """(1, p) the planner's actions for the coming step."""
        state = State(self.worlds, self.world)
        if not is_own(self.policy):
            return self.planner(state)[None]
        _ = state.action_costs  # Now, so that a state which the planner keeps stays true.
        return self.checked(self.ask(state), state)[None]

    def checked(self, answer: Any, state: State) -> Array:
        """(p,) int64 actions, or an error that names the step and the robot."""
        agents = len(state.agents)
        if isinstance(answer, Mapping):  # As the environment takes them.
            names = [f"agent_{i}" for i in range(agents)]
            if set(answer) <= set(names):
                answer = [answer.get(name, 0) for name in names]
        try:
            return as_actions(answer, (agents,))
        except InputError:
            problem = _fault_of(answer, agents)
        raise InputError(f"the planner {self.policy}, {self._moment(state)}: {problem}")

    def _moment(self, state: State) -> str:
        run = "" if self._seed is None else f" of the run with seed {self._seed}"
        return f"at step {state.step}{run}"


def _takes_three_arguments(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None, None, None)
    except (TypeError, ValueError):
        return False
    return True


def _fault_of(answer: Any, agents: int) -> str:
    wanted = f"it must return one action for each of {agents:,} robots, in the shape ({agents},)"
    if not isinstance(answer, list | tuple | np.ndarray):
        return f"{wanted}, and returned {answer!r:.60}"
    if len(getattr(answer, "shape", (0,))) != 1 or len(answer) != agents:
        return f"{wanted}, and returned the shape {getattr(answer, 'shape', (len(answer),))}"
    for robot, action in enumerate(answer):
        try:
            as_actions(action, ())
        except InputError:
            shown = action.item() if isinstance(action, np.generic) else action
            return f"the action of robot {robot} must be a whole number, not {shown!r:.60}"
    return wanted
