"""The paper's method written out with dense arrays, and other independent solvers.

Nothing here calls the designer's solvers, so tests and benchmarks can hold them to it.
"""

import clarabel
import networkx as nx
import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import linprog


def digraph(game, weights=None):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(game.num_nodes))
    for k, (tail, head) in enumerate(game.links.tolist()):
        graph.add_edge(tail, head, link=k, weight=1 if weights is None else weights[k])
    return graph


def constraints(game):
    """The flows that a route can use, and the paper's E and s on them."""
    graph, keep, blocks, supplies = digraph(game), [], [], []
    for origin, goal in zip(game.origins.tolist(), game.destinations.tolist(), strict=True):
        nodes = (nx.descendants(graph, origin) | {origin}) & (nx.ancestors(graph, goal) | {goal})
        usable = np.isin(game.links, list(nodes)).all(axis=1)
        rows = np.array(sorted(nodes - {goal}))[:, None]
        tails, heads = game.links[usable].T
        blocks.append(sparse.csr_array((rows == tails) * 1.0 - (rows == heads)))
        supplies.append(1.0 * (rows[:, 0] == origin))
        keep.append(usable)
    return np.concatenate(keep), sparse.block_diag(blocks, "csr"), np.concatenate(supplies)


def load_matrix(game, congestion, head_on):
    p, m = game.shape
    index = {tuple(link): k for k, link in enumerate(game.links.tolist())}
    pairs = np.array([(k, index[h, t]) for (t, h), k in index.items() if (h, t) in index])
    reverse = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.reshape(-1, 2).T)), (m, m))
    between = congestion * sparse.identity(m) + head_on * reverse
    others = sparse.csr_array(np.ones((p, p)) - np.eye(p))
    return sparse.csr_array(sparse.kron(others, between) + 2 * congestion * sparse.identity(p * m))


def _clarabel(P, q, A, rhs, cones, tolerance):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    P, A = sparse.csc_matrix(sparse.triu(P)), sparse.csc_matrix(A)
    result = clarabel.DefaultSolver(P, q, A, rhs, cones, settings).solve()
    assert "Solved" in str(result.status), result.status
    return np.array(result.x)


def _unpacked(game, keep, x):
    flows = np.zeros(len(keep))
    flows[keep] = x[: keep.sum()]
    return flows.reshape(game.shape)


def qp_equilibrium(game, b, C):
    """The paper's program (12) with u eliminated, a convex QP, solved by Clarabel."""
    keep, E, s = constraints(game)
    b, C = np.broadcast_to(b, game.shape).ravel()[keep], sparse.csr_array(C[keep][:, keep])
    nodes, size = E.shape
    P = sparse.block_diag([C + C.T, sparse.csr_array((nodes, nodes))])
    A = sparse.bmat([[E, None], [-sparse.identity(size), None], [-C, E.T]])
    cones = [clarabel.ZeroConeT(nodes), clarabel.NonnegativeConeT(2 * size)]
    x = _clarabel(P, np.r_[b, -s], A, np.r_[s, np.zeros(size), b], cones, 1e-11)
    return _unpacked(game, keep, x)


def qp_minimum(game, b, C):
    """The feasible flows that minimise b·x + ½ xᵀC x: the equilibrium, if C is symmetric."""
    keep, E, s = constraints(game)
    b, size = np.broadcast_to(b, game.shape).ravel()[keep], keep.sum()
    A = sparse.vstack([E, -sparse.identity(size)])
    cones = [clarabel.ZeroConeT(len(s)), clarabel.NonnegativeConeT(size)]
    x = _clarabel(C[keep][:, keep], b, A, np.r_[s, np.zeros(size)], cones, 1e-10)
    return _unpacked(game, keep, x)


def qp_congestion(game, b, congestion, prepared, smoothing=0.0):
    """The same for congestion alone, with each link's load as a variable to keep it sparse.

    With `smoothing`, λ Σ t joins the objective, where t ≥ x ln x is an exponential cone.
    """
    keep, E, s = prepared
    size, links, eye = keep.sum(), game.num_links, sparse.identity
    gather = sparse.csr_array(sparse.hstack([eye(links)] * game.num_agents))[:, keep]
    rows, rhs = [[E, None], [gather, -eye(links)], [-eye(size), None]], np.zeros(size)
    cones, extra = [clarabel.NonnegativeConeT(size)], size if smoothing else 0
    if smoothing:
        on_x, on_t = (sparse.kron(eye(size), np.c_[unit]) for unit in ([0, -1, 0], [1, 0, 0]))
        rows = [[E, None, None], [gather, -eye(links), None], [on_x, None, on_t]]
        rhs, cones = np.tile([0, 0, 1.0], size), [clarabel.ExponentialConeT()] * size
    P = sparse.diags(np.r_[np.full(size + links, congestion), np.zeros(extra)])
    q = np.r_[np.full(size, b), np.zeros(links), np.full(extra, smoothing)]
    cones = [clarabel.ZeroConeT(len(s) + links), *cones]
    x = _clarabel(P, q, sparse.bmat(rows), np.r_[s, np.zeros(links), rhs], cones, 1e-8)
    return _unpacked(game, keep, x)


def has_equilibrium(game, b, C):
    """A monotone complementarity problem is solvable exactly when it is feasible: an LP."""
    keep, E, s = constraints(game)
    scale = np.abs(C).max() or 1.0
    b, C = np.broadcast_to(b, game.shape).ravel()[keep] / scale, C[keep][:, keep] / scale
    nodes, size = E.shape
    result = linprog(
        np.zeros(size + nodes),
        A_ub=np.hstack([-C, E.T.toarray()]),
        b_ub=b,
        A_eq=np.hstack([E.toarray(), np.zeros((nodes, nodes))]),
        b_eq=s,
        bounds=[(0, None)] * size + [(None, None)] * nodes,
    )
    return result.status == 0


def best_gains(game, marginal, flows, rounding=0.0):
    """What each agent would save on its cheapest route, by NetworkX's Bellman-Ford."""
    usable = constraints(game)[0].reshape(game.shape)
    gains = []
    for i in range(game.num_agents):
        graph = digraph(game, marginal[i] + rounding)
        graph.remove_edges_from(game.links[~usable[i]].tolist())
        cheapest = nx.bellman_ford_path_length(graph, game.origins[i], game.destinations[i])
        gains.append(marginal[i] @ flows[i] - cheapest)
    return np.array(gains)


def agent_cost(b, C, flows, i):
    """J_i, term by term as the paper's equation (6) has it."""
    p, m = flows.shape
    blocks = C.reshape(p, m, p, m)
    others = sum(blocks[i, :, j] @ flows[j] for j in range(p) if j != i)
    return (np.broadcast_to(b, (p, m))[i] + blocks[i, :, i] @ flows[i] / 2 + others) @ flows[i]


def project(C, agents, budget):
    """Π_𝔻."""
    values, axes = np.linalg.eigh((C + C.T) / 2)
    size = len(C) // agents
    skew = (C - C.T) / 2 * (1 - block_diag(*[np.ones((size, size))] * agents))
    C = (axes * np.maximum(values, 0)) @ axes.T + skew
    return C * min(1, budget / max(np.linalg.norm(C), 1e-300))


class DenseAlgorithm:
    """Algorithm 1 with ψ = ½‖x − x̂‖², on dense arrays."""

    def __init__(self, game, target, b, smoothing, step_size, bounds, budget):
        self.keep, E, self.s = constraints(game)
        self.E, self.agents, self.target = E.toarray(), game.num_agents, target.ravel()
        self.b = np.broadcast_to(b, game.shape).ravel().copy()
        self.C = np.zeros((len(self.b),) * 2)
        self.smoothing, self.step_size = smoothing, step_size
        self.bounds, self.budget = bounds, budget
        self.log_x, self.v = np.full(self.keep.sum(), -2.0), np.zeros(len(self.s))

    def _jacobian(self, x, C):
        corner, side = np.eye(len(x)) + x[:, None] * C / self.smoothing, x[:, None] * self.E.T
        zeros = np.zeros((len(self.s),) * 2)
        return np.block([[corner, -side / self.smoothing], [-self.E, zeros]])

    def smooth(self):
        """Newton's method on equation (14), from the last solution."""
        b, C, size = self.b[self.keep], self.C[self.keep][:, self.keep], self.keep.sum()
        for _ in range(500):
            x = np.exp(self.log_x)
            gap = self.log_x + 1 + (b + C @ x - self.E.T @ self.v) / self.smoothing
            residual = np.r_[x * gap, self.s - self.E @ x]
            if np.abs(residual).max() < 1e-11 and np.abs(gap).max() < 1e-6:
                return x
            step = -np.linalg.solve(self._jacobian(x, C), residual)
            change = step[:size] / x
            length = min(1, 2 / np.abs(change).max())
            self.log_x, self.v = self.log_x + length * change, self.v + length * step[size:]
        raise AssertionError("the dense Newton method did not converge")

    def gradient(self, x, slope):
        """Equation (21)."""
        J = self._jacobian(x, self.C[self.keep][:, self.keep])
        adjoint = np.linalg.pinv(J).T @ np.r_[slope, np.zeros(len(self.s))]
        return -x * adjoint[: len(x)] / self.smoothing

    def step(self):
        x, gradient = np.zeros((2, len(self.b)))
        x[self.keep] = self.smooth()
        gradient[self.keep] = self.gradient(x[self.keep], (x - self.target)[self.keep])
        self.b = np.clip(self.b - self.step_size * gradient, *self.bounds)
        moved = self.C - self.step_size * np.outer(gradient, x)
        self.C = project(moved, self.agents, self.budget)


def least_tolls(game, costs, flows, most):
    """The least sum of shared tolls in [0, most] that leaves `flows` 1e-7 from an equilibrium."""
    keep, E, _ = constraints(game)
    tolls = sparse.vstack([sparse.identity(game.num_links)] * game.num_agents, "csr")[keep]
    reduced, marginal = sparse.hstack([tolls, -E.T], "csr"), costs.marginal(flows).ravel()[keep]
    used = flows.ravel()[keep] > 0
    result = linprog(
        np.r_[np.ones(game.num_links), np.zeros(E.shape[0])],
        A_ub=sparse.vstack([-reduced, reduced[used]]),
        b_ub=np.r_[marginal, 1e-7 - marginal[used]],
        bounds=[(0, most)] * game.num_links + [(None, None)] * E.shape[0],
    )
    assert result.success, result.message
    return result.fun
