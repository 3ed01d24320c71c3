"""Seeded random games with walls, one-way links and islands."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

import designer


def grid_links(free):
    number = np.cumsum(free).reshape(free.shape) - 1
    links = []
    for r, c in np.argwhere(free):
        for r2, c2 in ((r - 1, c), (r, c - 1), (r, c + 1), (r + 1, c)):
            if 0 <= r2 < free.shape[0] and 0 <= c2 < free.shape[1] and free[r2, c2]:
                links.append((number[r, c], number[r2, c2]))
    return np.array(links).reshape(-1, 2)


def hop_counts(links):
    nodes = links.max() + 1
    graph = sparse.csr_matrix((np.ones(len(links)), links.T.astype(np.int32)), (nodes, nodes))
    return shortest_path(graph, unweighted=True)


def random_game(rng, size=4, agents=3, walls=0.15, one_way=0.15):
    while True:
        links = grid_links(rng.random(rng.integers(2, size + 1, 2)) >= walls)
        links = links[rng.random(len(links)) >= one_way]
        if len(links) >= 2:
            break
    trips = np.argwhere(np.isfinite(hop_counts(links)))
    trips = trips[trips[:, 0] != trips[:, 1]]
    chosen = trips[rng.integers(len(trips), size=rng.integers(min(2, agents), agents + 1))]
    island = links.max() + np.array([[1, 2], [2, 1]])
    return designer.RoutingGame(rng.permutation(np.vstack([links, island])), *chosen.T)


def random_low_rank(rng, game, size=0.5, rank=4, symmetric=1.0):
    basis = np.linalg.qr(rng.normal(size=(np.prod(game.shape), rank)))[0]
    half, skew = rng.normal(size=(2, rank, rank))
    core = symmetric * half @ half.T / rank + skew - skew.T
    return designer.LowRank(basis.reshape(*game.shape, rank), size * core)


def random_matrix(rng, game, size=0.5, symmetric=1.0, density=1.0):
    total, links = np.prod(game.shape), game.num_links
    half, skew = rng.normal(size=(2, total, total)) * (rng.random((2, total, total)) < density)
    owner = np.arange(total) // links
    skew = (skew - skew.T) * (owner[:, None] != owner)
    width = max(total * density, 1)
    return size * (symmetric * half @ half.T / width + skew / np.sqrt(width))


KINDS = ("none", "dense", "sparse", "low-rank", "load", "sum")


def random_interaction(rng, game, kind, size=0.5, symmetric=1.0):
    if kind == "dense":
        return random_matrix(rng, game, size, symmetric)
    if kind == "sparse":
        return sparse.csr_array(random_matrix(rng, game, size, symmetric, density=0.03))
    if kind == "low-rank":
        return random_low_rank(rng, game, size, symmetric=symmetric)
    if kind == "load":
        return designer.LinkLoad(game, size, size * rng.choice([0, 0.5, 1]))
    if kind == "sum":
        kinds = ["low-rank", "load", "sparse"][: rng.integers(2, 4)]
        return [random_interaction(rng, game, k, size, symmetric) for k in kinds]
    return None


def random_costs(rng, game, kind):
    return designer.Costs(rng.uniform(0.2, 1, game.shape), random_interaction(rng, game, kind))


def stress_case(seed):
    """A game and costs from the awkward corners: wide scales, zeros, ties, skew C, corridors."""
    rng = np.random.default_rng(seed)
    if rng.random() < 0.15:
        links = grid_links(np.ones((1, rng.integers(2, 12)), bool))
        game = designer.RoutingGame(links, *rng.integers(links.max() + 1, size=(2, 3)))
    else:
        game = random_game(rng, size=rng.choice([3, 5, 5, 11]), agents=4)
    if rng.random() < 0.2:
        game = designer.RoutingGame(game.links, game.origins[[0, 0]], game.destinations[[0, 0]])
    scale = 10 ** rng.uniform(-6, 6)
    prices = [
        np.full(game.shape, scale),
        np.zeros(game.shape),
        scale * rng.integers(0, 3, game.shape),
        scale * rng.random(game.shape),
        10 ** rng.uniform(-6, 6, game.shape),
    ][rng.integers(5)]
    kind = rng.choice(KINDS if prices.size < 300 else ["none", "low-rank", "load"])
    size = scale * 10 ** rng.uniform(-2, 1)
    symmetric = rng.choice([0.0, 1.0])
    return game, designer.Costs(prices, random_interaction(rng, game, kind, size, symmetric))
