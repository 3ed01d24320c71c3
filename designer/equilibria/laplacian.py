"""Sparse factorisation of weighted graph Laplacians with a fixed pattern.

Each pivot is formed as the sum of the weights that remain at its node (Grassmann, Taksar and
Heyman), never by subtraction. A general Cholesky factorisation loses the small pivots once
weights span sixteen orders of magnitude, and here they span far more.
"""

from typing import NamedTuple

import numpy as np

from designer.arrays import Array
from designer.compiled import kernel

# Each node leaks this fraction of its flow to ground. It is what defines the solution where the
# Jacobian is singular: a part of the graph that no flow joins to the route gets no step.
LEAK = 1e-13


class Pattern(NamedTuple):
    """Column k of the factor has the rows `rows[start[k]:start[k + 1]]`; `slot` places links."""

    start: Array
    rows: Array
    slot: Array


@kernel
def analyse(tail: Array, head: Array, nodes: int) -> tuple[Array, Array, Array]:
    """The `Pattern` for eliminating nodes in the order of their numbers."""
    first = np.zeros(nodes + 2, np.int64)
    for e in range(len(tail)):
        first[max(tail[e], head[e]) + 2] += 1
    for k in range(nodes):
        first[k + 2] += first[k + 1]
    by_row = np.empty(len(tail), np.int32)
    for e in range(len(tail)):
        upper = max(tail[e], head[e])
        by_row[first[upper + 1]] = e
        first[upper + 1] += 1
    parent = np.zeros(nodes, np.int32)
    seen = np.empty(nodes, np.int32)
    start = np.zeros(nodes + 2, np.int64)
    slot = np.empty(len(tail), np.int32)
    rows = np.empty(0, np.int32)
    for fill in range(2):  # First count the columns, then fill them.
        for i in range(nodes):
            seen[i] = i
            for place in range(first[i], first[i + 1]):
                e = by_row[place]
                k = lower = min(tail[e], head[e])
                while seen[k] != i:
                    seen[k] = i
                    if parent[k] == 0:
                        parent[k] = i
                    if fill:
                        rows[start[k + 1]] = i
                    start[k + 2 - fill] += 1
                    k = parent[k]
                slot[e] = start[lower + 1] - 1 if lower < i else -1  # A self-loop has no entry.
        if not fill:
            for k in range(nodes):
                start[k + 2] += start[k + 1]
            rows = np.empty(start[nodes + 1], np.int32)
    return start[: nodes + 1], rows, slot


@kernel
def factorise(
    start: Array, rows: Array, slot: Array, weight: Array, leak: Array
) -> tuple[Array, Array]:
    """The factor's entries and pivots. A node with no later neighbour is ground: pivot ∞."""
    nodes = len(start) - 1
    values = np.zeros(len(rows))
    for e in range(len(slot)):
        if slot[e] >= 0:
            values[slot[e]] += weight[e]
    pivot = np.empty(nodes)
    lost = np.empty(nodes)
    work = np.zeros(nodes)
    # waiting[j] heads a list, through `after`, of the columns whose next row is j; all one-based.
    waiting, after = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    cursor = np.empty(nodes, np.int64)
    for j in range(nodes):
        total = leak[j]
        k = waiting[j] - 1
        while k >= 0:
            following = after[k] - 1
            here = cursor[k]
            end = start[k + 1]
            total += values[here] * lost[k]
            scale = values[here] * pivot[k]
            for e in range(np.uint64(here + 1), np.uint64(end)):  # Unsigned: no wrap-around test.
                work[np.uint32(rows[e])] += scale * values[e]
            if here + 1 < end:
                cursor[k], after[k] = here + 1, waiting[rows[here + 1]]
                waiting[rows[here + 1]] = k + 1
            k = following
        lost[j] = total
        for e in range(start[j], start[j + 1]):
            values[e] += work[rows[e]]
            work[rows[e]] = 0.0
            total += values[e]
        pivot[j] = np.inf
        if start[j] < start[j + 1] and total > 0:
            pivot[j] = total
            for e in range(start[j], start[j + 1]):
                values[e] /= total
            cursor[j], after[j] = start[j], waiting[rows[start[j]]]
            waiting[rows[start[j]]] = j + 1
    return values, pivot


@kernel
def substitute(start: Array, rows: Array, values: Array, pivot: Array, rhs: Array) -> None:
    """Overwrite `rhs`, (nodes,), with the potentials that it drives."""
    for k in range(len(pivot)):
        here = rhs[k]
        for e in range(np.uint64(start[k]), np.uint64(start[k + 1])):
            rhs[np.uint32(rows[e])] += values[e] * here
    for k in range(len(pivot) - 1, -1, -1):
        here = rhs[k] / pivot[k]
        for e in range(np.uint64(start[k]), np.uint64(start[k + 1])):
            here += values[e] * rhs[np.uint32(rows[e])]
        rhs[k] = here


@kernel
def balance(
    start: Array,
    rows: Array,
    values: Array,
    pivot: Array,
    tail: Array,
    head: Array,
    weight: Array,
    force: Array,
    supply: Array,
) -> tuple[Array, Array]:
    """(x, v) with x = weight·(force + Eᵀv) and E x = supply, for each row of `force`."""
    flow = np.empty(force.shape)
    potential = np.empty((len(force), len(pivot)))
    for column in range(len(force)):
        f = force[column]
        x = flow[column]
        v = potential[column]
        for k in range(len(v)):
            v[k] = supply[k]
        for e in range(len(tail)):
            v[np.uint32(tail[e])] -= weight[e] * f[e]
            v[np.uint32(head[e])] += weight[e] * f[e]
        substitute(start, rows, values, pivot, v)
        for e in range(len(tail)):
            x[e] = weight[e] * (f[e] + (v[np.uint32(tail[e])] - v[np.uint32(head[e])]))
    return flow, potential
