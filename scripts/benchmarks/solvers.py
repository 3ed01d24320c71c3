"""Our solvers beside their peers. Set-up and compilation are left out on both sides."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import designer
import gridroute_env as gr

from harness import MAPS, measure, table, timed

# isort: split
import reference  # The harness puts its folder on the path.

SCEN = MAPS / "random-32-32-10-random-1.scen"
CONGESTION, SMOOTHING = 0.5, 0.1


def algorithm_step(ours: bool) -> dict[str, Any]:
    """The third step, when C is no longer zero and the dense Newton method has a warm start."""
    scenario = gr.random_scenario(gr.Grid(np.ones((12, 12), bool)), 4)
    game, prices = scenario.game, np.random.default_rng(0).random(scenario.game.shape) ** 4
    target = designer.solve_nash(game, designer.Costs(prices)).flows
    if ours:
        from designer.compiled import serial_blas
        from designer.methods.paper import PaperMethod
        from designer.methods.problem import Problem

        start, psi = designer.Costs(0.1).for_game(game), 1 * designer.MatchFlows(target)
        problem = Problem(game, psi, start, (0, 0.1), 0.5, "per-agent", None)
        method = PaperMethod(problem, 0.05, 0.005)
        with serial_blas():
            state = method.step(*method.step(problem.b, problem.designed))
            seconds, (b, designed) = timed(lambda: method.step(*state))
        pressure = designer.Costs(0, designed).marginal(target)
    else:
        dense = reference.DenseAlgorithm(game, target, 0.1, 0.05, 0.005, (0, 0.1), 0.5)
        dense.step(), dense.step()
        seconds, b, pressure = timed(dense.step, 1e-9)[0], dense.b, dense.C @ target.ravel()
    return {"seconds": seconds, "answer": np.append(b, pressure).tolist()}


def congested() -> gr.Scenario:
    return replace(gr.load_scenario(SCEN, agents=10), congestion=CONGESTION)


def exact(ours: bool) -> dict[str, Any]:
    """Clarabel gets the sparsest form of the QP, with each link's load as a variable."""
    scenario = congested()
    game, costs = scenario.game, scenario.costs
    if ours:
        designer.solve_nash(game, costs)
        seconds, flows = timed(lambda: designer.solve_nash(game, costs).flows)
    else:
        prepared = reference.constraints(game)
        seconds, flows = timed(lambda: reference.qp_congestion(game, 1.0, CONGESTION, prepared))
    return {"seconds": seconds, "answer": flows.ravel().tolist()}


def smooth(ours: bool) -> dict[str, Any]:
    """Ours includes the gradient of a random linear ψ, and Clarabel's is the forward solve alone.

    cvxpylayers would give a gradient too, but runs out of 24 GB while it compiles this game.
    """
    scenario = congested()
    game, costs = scenario.game, scenario.costs
    if ours:
        slope = np.random.default_rng(0).normal(size=game.shape)

        def solve() -> Any:
            result = designer.solve_smooth(game, costs, SMOOTHING)
            result.price_gradient(slope)
            return result.flows

        solve()
        seconds, flows = timed(solve)
    else:
        given = game, 1.0, CONGESTION, reference.constraints(game), SMOOTHING
        seconds, flows = timed(lambda: reference.qp_congestion(*given))
    return {"seconds": seconds, "answer": flows.ravel().tolist()}


def step_times(scenario: gr.Scenario, steps: int) -> list[float]:
    """The seconds of each of the first updates of a `collisions` design."""
    game, marks = scenario.game, []
    psi = designer.Collisions(game) + 0.05 * designer.ExtraLength(game)
    options: dict[str, Any] = {"price_bounds": (1, 4), "prices": "shared"}

    def watch(progress: designer.Progress) -> None:
        marks.append(time.perf_counter())
        if progress.iteration == steps:
            raise StopIteration

    try:
        designer.design(game, psi, callback=watch, **options)
    except StopIteration:
        return np.diff(marks).tolist()
    raise AssertionError("the design ended before it had made enough steps")


def design_step(ours: bool) -> dict[str, Any]:
    """Ours is the mean of 30 whole updates: equilibria, count, gradient and corridors."""
    scenario = gr.load_scenario(SCEN, agents=100)
    if ours:
        step_times(scenario, 2)
        return {"seconds": float(np.mean(step_times(scenario, 30)))}
    E = reference.constraints(scenario.game)[1]
    laplacian = sparse.csc_matrix(E @ E.T)
    options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    return {"seconds": timed(lambda: splu(laplacian, **options).shape)[0]}


# The peer, the work, and how far the answers may differ.
CASES = {
    "one step of Algorithm 1, 12×12, 4 agents": ("the dense algorithm", algorithm_step, 1e-6),
    "exact equilibrium with congestion, 10 agents": ("Clarabel", exact, 2e-3),
    "smooth equilibrium and gradient, same game": ("Clarabel, no gradient", smooth, 2e-2),
    "one `collisions` step, 100 agents": ("one `splu`", design_step, 0),
}


@table(
    "work | peer | ours | peer's | ratio | answers differ by | peak MB, ours / peer's", "0", CASES
)
def peers(peer: str, work: Callable[[bool], Any], tolerance: float) -> Iterator[object]:
    ours, theirs = measure(work, True), measure(work, False)
    differ = ""
    if "answer" in theirs:
        error = np.abs(np.subtract(ours["answer"], theirs["answer"])).max()
        differ = f"{error:.0e}"
        if not error < tolerance:
            raise SystemExit(f"{work.__name__}: our answer and {peer}'s differ by {differ}")
    yield peer
    yield from (f"{side['seconds']:.3g} s" for side in (ours, theirs))
    yield f"{theirs['seconds'] / ours['seconds']:,.1f}×"
    yield from (differ, f"{ours['peak']} / {theirs['peak']}")
