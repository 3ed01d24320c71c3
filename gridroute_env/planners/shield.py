"""The shield: scores from outside order each robot's actions, and our PIBT settles the conflicts.

The idea is CS-PIBT (Veerapaneni, Wang, Ren, Jakobsson, Li and Likhachev, 2024).
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from designer import Costs, InputError
from designer.toolkit import Array
from gridroute_env.planners.pibt.planner import PIBT
from gridroute_env.planners.state import State
from gridroute_env.planners.users import RESET_IS_NOT_CALLED, has_method
from gridroute_env.scenarios.policy import Wrapper
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.sim.options import NO_SHIELD_FOR_TURNING


class Shielded(Wrapper):
    """A planner that is made of a function of scores. Whatever the scores, nothing collides.

    Each robot tries its actions from its highest score down, and equal ones from the cheapest up.
    The planner "yielding" settles who gives way. A robot goes by its costs while it has nowhere to
    go, and once it has come no nearer to its goal for 16 steps. A fleet that locks up gets escorts.
    One object may serve many runs at once. It is not for robots that turn.

    >>> import gridroute_env as gr
    >>> greedy = gr.Shielded(lambda state: -state.action_costs)
    >>> gr.simulate("fleet", policy=greedy, steps=50, runs=1).report["cancelled_actions"]
    0

    Args:
        prefer: a function from a `State` to (p, 5) scores, as an array or a tensor. The scores of
            illegal actions are ignored. If it has `reset(scenario, costs, seed)`, that is called
            before each episode.

    Attributes:
        wrapped: Internal: `prefer`.
    """

    def __init__(self, prefer: Callable[[State], Any]) -> None:
        if isinstance(prefer, type) or not callable(prefer):
            raise InputError(
                f"prefer must be a function or an object from a State to scores, not {prefer!r:.60}"
                + "; make an object of that class" * isinstance(prefer, type)
            )
        self.wrapped = prefer

    def reset(self, scenario: Scenario, costs: Costs, seed: int) -> None:
        """Tell `prefer` that an episode has begun, if it wants to know."""
        if has_method(self.wrapped, "reset", 3):
            self.wrapped.reset(scenario, costs, seed)  # type: ignore[attr-defined]
        elif callable(getattr(self.wrapped, "reset", None)):
            warnings.warn(f"the reset of prefer {RESET_IS_NOT_CALLED}", stacklevel=1)

    def __call__(self, state: State) -> Array:
        """(p,) actions."""
        if not isinstance(state, State):
            raise InputError(f"a planner is called with a State, not {type(state).__name__}")
        if state.headings is not None:
            raise InputError(NO_SHIELD_FOR_TURNING)
        shields = state.episode.memories
        if self not in shields:
            shields[self] = PIBT(yielding=True)
        scores = _as_scores(self.wrapped(state), state)

        def plan(seen: State) -> Array:
            if seen is not state:  # Scores know nothing of a way round a robot that stands still.
                usual, now = (one.action_costs.min(axis=1) for one in (state, seen))
                scores[~np.isclose(usual, now)] = 0
            return shields[self].plan(seen, scores)

        return shields[self].answer(state, plan)

    def __repr__(self) -> str:
        return f"Shielded({self.wrapped!r})"


def _as_scores(answer: Any, state: State) -> Array:
    shape = state.action_masks.shape
    wanted = f"prefer must return a score for each robot and action, in the shape {shape}"
    if hasattr(answer, "detach"):  # A tensor may need gradients, or be of a type that NumPy lacks.
        answer = answer.detach().cpu().double().numpy()
    try:
        scores = np.array(answer, float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, and at step {state.step} returned {answer!r:.60}") from None
    if scores.shape != shape:
        found = f"the shape {scores.shape}" if scores.ndim else f"{answer!r:.60}"
        raise InputError(f"{wanted}, and at step {state.step} returned {found}")
    scores[state.action_masks == 0] = -np.inf
    for robot, action in np.argwhere(np.isnan(scores))[:1]:
        raise InputError(
            f"at step {state.step}, prefer returned NaN for action {action} of robot {robot}"
        )
    return scores
