"""Users' own planners: how one is found, and how it is run."""

import inspect
import re
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.planners.state import State
from gridroute_env.scenarios.policy import NamedPlanner, policy_name
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.users_code import blamed_on, imported, is_from_user
from gridroute_env.sim.actions import as_actions

RESET_IS_NOT_CALLED = (
    "is never called, since it does not take three arguments; write it as "
    "reset(self, scenario, costs, seed)"
)
_READ_AS_DICTIONARY = re.compile(
    r"'State' object (has no attribute '(items|keys|values|get)'|is not (iterable|subscriptable))"
    r"|(argument|object) of type 'State' "
)


def chosen_policy(policy: Any) -> str:
    """The name of a `policy` that the user has passed. If it is "module:name", it is imported."""
    return imported(policy_name(policy), "policy", "planner")


class UsersPlanner:
    """A user's function, object or class at work. Its answers are checked, and it is blamed."""

    def __init__(self, name: NamedPlanner) -> None:
        self.name = name
        self._is_ours_to_close = inspect.isclass(name.planner)
        with blamed_on(f"planner {name}", "while it was made"):
            self._planner: Any = name.planner() if self._is_ours_to_close else name.planner
        if not callable(self._planner):
            raise InputError(f"the planner {name} needs a method __call__(self, state)")
        self._takes_reset = has_method(self._planner, "reset", 3)
        self._must_warn = callable(getattr(self._planner, "reset", None)) and not self._takes_reset
        self.run = ""  # For messages: which run this is.

    def reset(self, scenario: Scenario, costs: Costs, seed: int) -> None:
        """Tell the planner that an episode has begun, if it wants to know."""
        if self._takes_reset:
            with blamed_on(f"planner {self.name}", "in its reset"):
                self._planner.reset(scenario, costs, seed)

    def __call__(self, state: State) -> Array:
        """(p,) int64 actions."""
        _ = state.action_costs  # Now, so that a state which the planner keeps stays true.
        return self.checked(self.ask(state), state)

    def ask(self, state: State) -> Any:
        """The planner's answer, unchecked."""
        try:
            with blamed_on(f"planner {self.name}", f"at step {state.step}{self.run}"):
                return self._planner(state)
        except (AttributeError, TypeError) as error:
            if not _READ_AS_DICTIONARY.match(str(error)):
                raise
            raise InputError(
                f"the planner {self.name} is given a State here, and reads it as a dictionary of "
                "observations; play such a policy with rollout(parallel_env(…), policy)"
            ) from error

    def checked(self, answer: Any, state: State) -> Array:
        """(p,) int64 actions, or an error that names the step and the robot."""
        if self._must_warn:  # Not sooner, since a PettingZoo policy may have a reset of its own.
            self._must_warn = False
            warnings.warn(
                f"the reset of the planner {self.name} {RESET_IS_NOT_CALLED}", stacklevel=1
            )
        agents = len(state.agents)
        if isinstance(answer, Mapping):  # As the environment takes them.
            names = [f"agent_{i}" for i in range(agents)]
            if set(answer) <= set(names):
                answer = [answer.get(name, 0) for name in names]
        try:
            return as_actions(answer, (agents,))
        except InputError:
            problem = _fault_of(answer, agents)
        raise InputError(f"the planner {self.name}, at step {state.step}{self.run}: {problem}")

    def close(self) -> None:
        """Close an object that we have made. One that the user has made is the user's to close."""
        if not (self._is_ours_to_close and has_method(self._planner, "close", 0)):
            return
        earlier = sys.exception()
        try:
            with blamed_on(f"planner {self.name}", "in its close"):
                self._planner.close()
        except Exception as error:
            if earlier is None or not is_from_user(earlier):
                raise
            earlier.add_note(f"Its close then failed too: {error!r}")


def has_method(planner: Any, name: str, arguments: int) -> bool:
    """Whether `planner` has a method of this name that takes so many arguments."""
    try:
        inspect.signature(getattr(planner, name)).bind(*[None] * arguments)
    except (AttributeError, TypeError, ValueError):
        return False
    return True


def _fault_of(answer: Any, agents: int) -> str:
    wanted = f"it must return one action for each of {agents:,} robots, in the shape ({agents},)"
    if not isinstance(answer, list | tuple | np.ndarray):
        return f"{wanted}, and returned {answer!r:.60}"
    if getattr(answer, "shape", None) == (agents, 5):
        return f"{wanted}, and returned the shape {(agents, 5)}; for scores, use Shielded(planner)"
    if len(getattr(answer, "shape", (0,))) != 1 or len(answer) != agents:
        return f"{wanted}, and returned the shape {getattr(answer, 'shape', (len(answer),))}"
    for robot, action in enumerate(answer):
        try:
            as_actions(action, ())
        except InputError:
            shown = action.item() if isinstance(action, np.generic) else action
            return f"the action of robot {robot} must be a whole number, not {shown!r:.60}"
    return wanted
