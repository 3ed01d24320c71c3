"""The entry point to cost design."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from designer.arrays import Array, choice, count, number
from designer.compiled import serial_blas
from designer.equilibria.nash import nash_flows
from designer.errors import ConflictError, InputError, SolverError, UnboundedError
from designer.methods.auto.loop import AutoMethod
from designer.methods.least_change import least_change
from designer.methods.paper import PaperMethod
from designer.methods.problem import Problem
from designer.methods.progress import STOPPED, Callback, DesignResult
from designer.model.costs import Costs, checked
from designer.model.game import RoutingGame
from designer.objectives.base import Psi, Sum, terms_of
from designer.spelling import suggests_keywords


@suggests_keywords
def design(
    game: RoutingGame,
    objective: Psi,
    start: Costs | None = None,
    *,
    price_bounds: tuple[ArrayLike, ArrayLike] = (0.0, np.inf),
    interaction_budget: float = 0.0,
    prices: Literal["per-agent", "shared"] = "per-agent",
    frozen: ArrayLike | None = None,
    method: Literal["auto", "paper", "least-change"] = "auto",
    margin: float | None = None,
    lean: bool = True,
    smoothing: float | None = None,
    step_size: float | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    callback: Callback | None = None,
    resume: Mapping[str, Array] | None = None,
) -> DesignResult:
    """Choose b and C so that the Nash equilibrium minimises ψ.

    Args:
        game: the agents and the graph.
        objective: ψ: a built-in objective, a weighted sum of them, or any object with
            `value(flows)` and `gradient(flows)` for (p, m) flows.
        start: the costs before design; a price of 1 by default. A designed term is added to
            its C, unless that holds a `LowRank` to go on from.
        price_bounds: 𝔹, as (low, high). Each is a number, (m,) or (p, m).
        interaction_budget: ρ, the largest Frobenius norm of the designed term. 0 designs
            prices only.
        prices: "shared" posts one price per link for all agents.
        frozen: an (m,) or (p, m) mask of the prices that stay as in `start`.
        method: "auto" needs no tuning and returns its best iterate. "paper" is Algorithm 1 and
            returns its last. "least-change" finds the smallest change of prices that makes the
            routes of a `MatchFlows` the only equilibrium.
        margin: how much more each agent's next-best route must cost. Not for "paper".
        lean: whether "auto" ends by taking back the changes of price that it does not need.
        smoothing: λ; 0.01 for "paper".
        step_size: α; 0.005 for "paper".
        max_iterations: the most updates to make.
        tolerance: stop once the exact ψ is below it; 0 never stops for that.
        seed: breaks ties between routes. The same seed gives the same design.
        callback: called with a `Progress` after each update; returns True to stop early.
        resume: a `Progress.checkpoint` from a call with the same arguments.

    Raises:
        InputError: an argument is wrong.
        ConflictError: "least-change" proved that no allowed prices give the routes.
        SolverError: an equilibrium could not be certified.

    Examples:
        >>> import designer
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> detour = designer.MatchFlows(game.route_flows([[0, 2, 1]]))
        >>> result = designer.design(game, detour)
        >>> result.converged, result.equilibrium.flows.tolist()
        (True, [[0.0, 1.0, 1.0]])
    """
    choice(method, "method", ("auto", "paper", "least-change"))
    start = checked(game, Costs(1.0) if start is None else start, "start")
    psi = Sum(terms_of(objective))
    problem = Problem(
        game, psi, start, price_bounds, interaction_budget, prices, frozen, margin, lean
    )
    options: dict[str, Any] = {}
    for name, value in (("smoothing", smoothing), ("step_size", step_size)):
        if value is not None:
            options[name] = number(value, name, positive=True)
    if max_iterations is not None:
        options["max_iterations"] = count(max_iterations, "max_iterations")
    if tolerance is not None:
        options["tolerance"] = number(tolerance, "tolerance")
    state = None if resume is None else dict(resume)
    with serial_blas():
        if method == "least-change":
            result = least_change(problem)
        elif method == "auto":
            result = AutoMethod(problem, seed=count(seed, "seed"), **options).run(callback, state)
            gave_up = not (result.converged or result.message.startswith(STOPPED))
            if gave_up and max_iterations is None:
                result = _settled(problem, result)
            result = _with_caveats(problem, result)
        elif margin is not None:
            raise InputError('margin does not apply to method "paper"; use "auto"')
        else:
            result = PaperMethod(problem, **options).run(callback, state)
    return replace(result, message=start.with_caveat(result.message))


def _with_caveats(problem: Problem, result: DesignResult) -> DesignResult:
    """Say so where the bounds, and not the search, decided the result."""
    if not np.array_equal(problem.clip(problem.b), problem.b):
        with suppress(SolverError, UnboundedError):
            first = problem.objective.evaluate(nash_flows(problem.game, problem.start))
            if result.value > first + 1e-9 * max(abs(first), abs(result.value)):
                worse = "it is worse than the start, whose prices lie outside price_bounds"
                return replace(result, converged=False, message=f"{result.message}; {worse}")
    if (problem.low == problem.high).all() and not problem.budget:
        return replace(result, message=f"{result.message}; price_bounds let no price move")
    return result


def _settled(problem: Problem, missed: DesignResult) -> DesignResult:
    """For routes that the search missed, the LP either finds prices or proves there are none."""
    if not problem.only_targets:
        return missed
    try:
        result = least_change(problem)
    except ConflictError as error:
        proof = f"{missed.message}: {error}"
        return missed if problem.budget else replace(missed, message=proof)
    except (InputError, SolverError):  # The target is not made of single routes, or the LP failed.
        return missed
    return replace(result, history=(*missed.history, result.value)) if result.converged else missed
