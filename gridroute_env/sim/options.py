"""The options that every form of the environment takes."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

from designer import InputError
from designer.toolkit import assign, choice, count, finite, number, one_of, probability
from gridroute_env.scenarios.live import Live, live_of

NO_SHIELD_FOR_TURNING = (
    "the shield is not for robots that turn: it pushes a robot aside within one step, and these "
    'need up to three to get out of the way; use collisions="block", or the planner lookahead'
)


@dataclass(frozen=True, kw_only=True)
class EnvOptions:
    """Pass any of these as keyword arguments to an environment.

    >>> import gridroute_env as gr
    >>> gr.parallel_env("fleet", observation="window").options.collisions
    'block'

    Attributes:
        observation: "vector", "window", "guided" for a window with hints on the way to go, or
            "position" for no more than cell and goal.
        window_radius: a window shows this many cells to each side of the agent.
        collisions: "count" lets agents pass through each other, as in the paper. "penalise" also
            charges `collision_penalty` to both. "block" cancels the moves that would collide,
            and is a fleet's default. "shield" takes each action as a first choice, and settles
            conflicts by priority inheritance; `infos["action"]` is the action that was made.
        collision_penalty: by default, ten times the scenario's price of a link.
        wait_cost: charged for a step in which an agent on its way does not move. By default,
            the posted price of waiting, or else the price of a typical link.
        arrived: whether arrived agents "vanish", or "stay" as obstacles.
        random_trips: draw new starts and goals at each reset.
        slip: the probability that a move goes to its left or right instead.
        delay: the probability that an agent is held in place for a step; by default a fleet's
            own, or 0.
        time_out: whether agents still on their way at `max_cycles` get a "charge" for the way
            home, or the episode is only cut ("truncate"), which suits learners that bootstrap.
        cost_bounds: (low, high) the link costs that observations can show. By default they cover
            the scenario's prices and any design within its price bounds.
        goal_reward: what a fleet's robot earns for a goal. By default, the mean price of a link
            times the map's height plus its width.
        normalise: divide rewards and observed costs by the mean of the posted prices, so that
            they have one scale whatever the prices. The options above are then in that unit too.
        egocentric: turn each window so that its robot faces up. It is for robots that turn.
        live: whether a fleet's prices follow the traffic, or the weights by which they do. By
            default they do only for a live design.
    """

    observation: Literal["vector", "window", "guided", "position"] = "vector"
    window_radius: int = 5
    collisions: Literal["count", "penalise", "block", "shield"] = "count"
    collision_penalty: float | None = None
    wait_cost: float | None = None
    arrived: Literal["vanish", "stay"] = "vanish"
    random_trips: bool = False
    slip: float = 0.0
    delay: float | None = None
    time_out: Literal["charge", "truncate"] = "charge"
    cost_bounds: tuple[float, float] | None = None
    goal_reward: float | None = None
    normalise: bool = False
    egocentric: bool = False
    live: bool | Live | None = None

    def __post_init__(self) -> None:
        for name, options in (
            ("observation", ("vector", "window", "guided", "position")),
            ("collisions", ("count", "penalise", "block", "shield")),
            ("arrived", ("vanish", "stay")),
            ("time_out", ("charge", "truncate")),
        ):
            assign(self, **{name: one_of(getattr(self, name), name, options)})
        for name in ("collision_penalty", "wait_cost", "goal_reward"):
            if getattr(self, name) is not None:
                number(getattr(self, name), name)
        count(self.window_radius, "window_radius")
        for name in ("random_trips", "normalise", "egocentric"):
            choice(getattr(self, name), name, (False, True))
        assign(self, live=live_of(self.live))
        probability(self.slip, "slip")
        if self.delay is not None:
            probability(self.delay, "delay")
        if self.cost_bounds is not None:
            bounds = finite(self.cost_bounds, "cost_bounds")
            if bounds.shape != (2,) or bounds[0] >= bounds[1]:
                raise InputError(f"cost_bounds must be (low, high), not {self.cost_bounds!r:.60}")
            assign(self, cost_bounds=tuple(bounds.tolist()))

    def check_motion(self, turning: bool) -> None:
        """Internal: refuse options that do not suit robots that turn, or those that do not."""
        if self.slip and turning:
            raise InputError("slip has no meaning for robots that turn: they only move forward")
        if self.collisions == "shield" and turning:
            raise InputError(NO_SHIELD_FOR_TURNING)
        if self.egocentric and not (turning and self.observation in ("window", "guided")):
            raise InputError(
                'egocentric needs robots that turn, and observation="window" or "guided"'
            )


def spelt_options(given: Mapping[str, Any], *more: str) -> dict[str, Any]:
    """Keyword arguments under the names of options, or `more`. A misspelt one gets a suggestion."""
    names = dict.fromkeys([*(field.name for field in fields(EnvOptions)), *more])
    spelt = {"normalise" if key == "normalize" else key: value for key, value in given.items()}
    return {one_of(key, "option", names): value for key, value in spelt.items()}
