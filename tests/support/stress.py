"""Solvers under stress. Run it with a number of cases, such as 10000; CI runs a few."""

import sys
from collections import defaultdict
from multiprocessing import Pool, TimeoutError

import numpy as np

import designer

import reference
from random_games import stress_case


def outcome(seed):
    """How one case ends. It raises if an answer is wrong, or an error is not one of ours."""
    game, costs = stress_case(seed)
    costs = costs.for_game(game)
    keep, E, s = reference.constraints(game)
    try:
        flows = designer.solve_nash(game, costs).flows
    except (designer.SolverError, designer.UnboundedError):
        solvable = reference.has_equilibrium(game, costs.b, costs.dense_interaction())
        return "refused, though solvable" if solvable else "refused: no equilibrium exists"
    assert flows.min() >= 0 and not flows.ravel()[~keep].any(), seed
    assert np.abs(E @ flows.ravel()[keep] - s).max(initial=0) <= 1e-8 * max(flows.max(), 1), seed
    marginal = costs.marginal(flows)
    size = np.sum((np.abs(costs.b) + np.abs(marginal - costs.b)) * flows, axis=1)
    size = np.maximum(size, 1e-4 * costs.entry_bound)
    gains = reference.best_gains(game, marginal, flows, 1e-9 * size.max() * bool(costs.C))
    assert (gains <= 2e-8 * size).all(), seed
    try:
        smoothing = 0.01 * (np.median(costs.b) + costs.entry_bound) or 0.01
        smooth = designer.solve_smooth(game, costs, smoothing)
        gradient = smooth.price_gradient(flows)
    except designer.SolverError:
        return "certified; the smooth one refused"
    lost = np.abs(E @ smooth.flows.ravel()[keep] - s).max(initial=0)
    assert np.isfinite(gradient).all() and lost <= 1e-8 * max(smooth.flows.max(), 1), seed
    return "certified"


if __name__ == "__main__":
    seeds = defaultdict(list)
    with Pool() as pool:
        results = pool.imap(outcome, range(int(sys.argv[1])))
        for seed in range(int(sys.argv[1])):
            try:
                seeds[results.next(timeout=300)].append(seed)
            except TimeoutError:
                sys.exit(f"seed {seed} hangs")
    for name, own in sorted(seeds.items()):
        print(f"{len(own):6d}  {name}; first seeds: {own[:40]}")
