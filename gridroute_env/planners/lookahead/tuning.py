"""How the planner's settings follow from the floor's density and the effort."""

from typing import NamedTuple

import numpy as np

from gridroute_env.sim.motion import Motion


class Tuning(NamedTuple):
    """The settings of one run. Regrets are counted in lost steps.

    Attributes:
        work: the states that the searches of one step may expand.
        window: the steps that a plan covers. In a crowd, a long plan has too many victims.
        period: the steps between two looks for lock-ups. In a large crowd, robots stand still for
            long with no lock-up.
        patience: the steps without progress after which a robot is urgent. That costs throughput,
            and on a nearly full floor it brings all to a halt.
        detour: the share of a detour's price that counts. Below 1, robots keep a crowd moving.
        discount: how much a step counts, over the one before it. Above 1, robots that must turn
            to make way do so at once, and do not put it off for ever.
        nearness: the power with which weights fall from the robot nearest to its goal.
        temperature: of the annealing, at the start of each step.
    """

    work: int
    window: int
    period: int
    patience: int
    detour: float
    discount: float
    nearness: float
    temperature: float


# Measured on floors with scattered walls or aisles, and interpolated between these densities.
_DENSITY = 0.12, 0.25, 0.5, 0.75, 0.95
_LEAST_PERIOD, _PERIOD_A_ROBOT = 12, (0.0, 0.02, 0.09, 0.14, 0.5)
_WINDOW = 35, 16, 7, 5, 3
_PATIENCE = 40, 50, 70, 200, 2000
_DETOUR = 1.0, 0.7, 0.45, 0.33, 0.25
_DISCOUNT = 0.95, 0.97, 0.98, 1.0, 1.1
_NEARNESS = 0.0, 0.0, 0.3, 0.5, 3.0
_TEMPERATURE = 0.7, 0.7, 1.5, 1.2, 0.2
# Robots that do not turn dodge in one step, so they gain less from a long view or from chance.
_WINDOW_NOT_TURNING = 13, 9, 7, 5, 3
_TEMPERATURE_NOT_TURNING = 0.3, 0.3, 0.3, 1.2, 0.2
_LARGE = 1000  # Robots.
_MANY_AISLES = 0.2  # The share of cells that lie deep in aisles of one lane.


def usual_effort(robots: int) -> int:
    """That of "lookahead". From 130 to 6,000 robots, it keeps the work of a step the same."""
    return int(np.clip(48_000 // robots, 8, max(3 * robots, 20)))


def judging_effort(robots: int) -> int:
    """That with which a design for "lookahead" compares its candidates."""
    return max(usual_effort(robots) // 16, 8)


def work_of_step(robots: int, effort: int | None) -> int:
    """The states that a step may expand: ten for each robot and unit of `effort`."""
    return 10 * (effort or usual_effort(robots)) * robots


def _share_in_aisles(motion: Motion) -> float:
    """The share of cells that neither are a junction nor lie next to one."""
    is_way = motion.next_node >= 0
    is_junction = is_way[:, 1:].sum(axis=1) > 2
    return 1 - float((is_way & is_junction[motion.next_node]).any(axis=1).mean())


def _longest_window(robots: int, motion: Motion, effort: int) -> float:
    """Little work does not fill a long window.

    A large fleet gains from one even so, unless its robots meet head on in long aisles.
    """
    if robots >= _LARGE and _share_in_aisles(motion) < _MANY_AISLES:
        return 10 * effort**0.22
    return 8 + effort / 3


def tuning_for(robots: int, motion: Motion, effort: int | None) -> Tuning:
    """The settings for so many `robots` on the floor of `motion`."""
    turning = motion.headings > 1

    def here(values: tuple[float, ...]) -> float:
        return float(np.interp(robots / motion.num_nodes, _DENSITY, values))

    window = here(_WINDOW if turning else _WINDOW_NOT_TURNING)
    longest = _longest_window(robots, motion, effort or usual_effort(robots))
    return Tuning(
        period=round(_LEAST_PERIOD + robots * here(_PERIOD_A_ROBOT)),
        work=work_of_step(robots, effort),
        window=round(min(window, longest)),
        patience=round(here(_PATIENCE)),
        detour=here(_DETOUR) if turning else 1.0,  # Or they would step to and fro, and not wait.
        discount=here(_DISCOUNT),
        nearness=here(_NEARNESS),
        temperature=here(_TEMPERATURE if turning else _TEMPERATURE_NOT_TURNING),
    )
