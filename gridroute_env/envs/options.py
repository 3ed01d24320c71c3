"""The options that every form of the environment takes."""

from dataclasses import dataclass, fields
from typing import Any, Literal

from designer import InputError
from designer.toolkit import assign, choice, count, number
from gridroute_env.world.settings import one_of


@dataclass(frozen=True, kw_only=True)
class EnvOptions:
    """Pass any of these as keyword arguments to an environment.

    Attributes:
        observation: "vector", "window", or "position" for no more than cell and goal.
        window_radius: a window shows this many cells to each side of the agent.
        collisions: "count" lets agents pass through each other, as in the paper. "penalise" also
            charges `collision_penalty` to both. "block" cancels the moves that would collide.
        collision_penalty: by default, ten times the scenario's price of a link.
        wait_cost: charged for a step in which an agent on its way does not move. By default,
            the scenario's price of a link.
        arrived: whether arrived agents "vanish", or "stay" as obstacles.
        random_trips: draw new starts and goals at each reset.
        slip: the probability that a move goes to its left or right instead.
    """

    observation: Literal["vector", "window", "position"] = "vector"
    window_radius: int = 5
    collisions: Literal["count", "penalise", "block"] = "count"
    collision_penalty: float | None = None
    wait_cost: float | None = None
    arrived: Literal["vanish", "stay"] = "vanish"
    random_trips: bool = False
    slip: float = 0.0

    def __post_init__(self) -> None:
        for name, options in (
            ("observation", ("vector", "window", "position")),
            ("collisions", ("count", "penalise", "block")),
            ("arrived", ("vanish", "stay")),
        ):
            assign(self, **{name: one_of(getattr(self, name), name, options)})
        for name in ("collision_penalty", "wait_cost"):
            if getattr(self, name) is not None:
                number(getattr(self, name), name)
        count(self.window_radius, "window_radius")
        choice(self.random_trips, "random_trips", (False, True))
        if number(self.slip, "slip") > 1:
            raise InputError(f"slip is a probability, so at most 1, not {self.slip!r}")


def env_options(given: dict[str, Any]) -> EnvOptions:
    """Options from keyword arguments. A misspelt one gets a suggestion."""
    names = [field.name for field in fields(EnvOptions)]
    return EnvOptions(**{one_of(key, "option", names): value for key, value in given.items()})
