"""The links on which each agent may carry flow, laid side by side as one graph."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from designer.arrays import Array
from designer.compiled import each_agent
from designer.equilibria.laplacian import Pattern, analyse
from designer.model.flows import Flows, owners
from designer.model.game import RoutingGame


class Block(NamedTuple):
    """A graph with nodes numbered in elimination order, and the pattern of its Laplacian."""

    tail: Array
    head: Array
    supply: Array
    pattern: Pattern


class Corridor:
    """N of the p·m flows, agent by agent. Vectors on a corridor have shape (N,).

    Each agent has its own copy of the nodes that it touches. Its destination comes last and is
    the ground, which is the paper's deleted row of E_i.
    """

    def __init__(self, game: RoutingGame, links: Sequence[Array]) -> None:
        """`links` holds each agent's links, sorted."""
        self.game = game
        self.link = np.concatenate(links).astype(np.int32)
        self.bounds = np.concatenate([[0], np.cumsum([len(own) for own in links])])
        self.spans = [slice(*pair) for pair in zip(self.bounds, self.bounds[1:], strict=False)]
        self.size = len(self.link)
        self.width = self.size / game.num_agents
        self._blocks: dict[int, Block] = {}  # those that have been analysed

    @classmethod
    def whole(cls, game: RoutingGame) -> "Corridor":
        """Every link that a route can use."""
        return cls(game, [np.flatnonzero(game.usable(i)) for i in range(game.num_agents)])

    def replaced(self, links: Mapping[int, Array]) -> "Corridor":
        """This corridor with other links for some agents. The rest keep their `blocks`."""
        agents = range(self.game.num_agents)
        new = Corridor(self.game, [links.get(agent, self.links(agent)) for agent in agents])
        new._blocks = {agent: kept for agent, kept in self._blocks.items() if agent not in links}
        return new

    def links(self, agent: int) -> Array:
        """One agent's links."""
        return self.link[self.spans[agent]]

    @cached_property
    def agent(self) -> Array:
        """(N,) the agent of each entry."""
        return owners(self.flows(np.empty(self.size)))

    @cached_property
    def flat(self) -> Array:
        """(N,) each entry's place in a flattened (p, m) array."""
        return self.agent.astype(np.int64) * self.game.num_links + self.link

    def take(self, values: Any) -> Array:
        """The corridor's entries of an (m,), a (p, m) or a sparse (p, m) array."""
        if sparse.issparse(values):
            place = self.find(owners(values), values.indices)
            result = np.zeros(self.size)
            result[place[place >= 0]] = values.data[place >= 0]
            return result
        return values[self.link] if values.ndim == 1 else values[self.agent, self.link]

    def find(self, agents: Array, links: Array) -> Array:
        """The entry of each (agent, link), or -1."""
        if not self.size:
            return np.full(len(links), -1)
        wanted = agents.astype(np.int64) * self.game.num_links + links
        place = np.minimum(np.searchsorted(self.flat, wanted), self.size - 1)
        return np.where(self.flat[place] == wanted, place, -1)

    def flows(self, x: Array) -> Flows:
        """`x` as a sparse (p, m) array that shares its memory."""
        bounds = self.bounds.astype(np.int32 if self.size < 2**31 else np.int64)
        return sparse.csr_array((x, self.link, bounds), shape=self.game.shape)

    @cached_property
    def blocks(self) -> list[Block]:
        """Each agent's graph."""
        game = self.game
        rank = self.game.graph.elimination_rank

        def block(agent: int) -> Block:
            if agent in self._blocks:
                return self._blocks[agent]
            links = self.links(agent)
            ends = [game.origins[agent], game.destinations[agent]]
            key = rank[np.concatenate([game.tails[links], game.heads[links], ends])]
            key[key == key[-1]] = game.num_nodes
            used = np.zeros(game.num_nodes + 1, bool)
            used[key] = True
            number = (np.cumsum(used, dtype=np.int32) - 1)[key]
            tail, head = number[: len(links)], number[len(links) : -2]
            supply = np.zeros(number[-1] + 1)
            supply[number[-2]] += 1
            supply[-1] -= 1
            return Block(tail, head, supply, Pattern(*analyse(tail, head, len(supply))))

        blocks = each_agent(block, range(game.num_agents), self.width)
        self._blocks = dict(enumerate(blocks))
        return blocks

    @cached_property
    def joined(self) -> Block:
        """All agents' graphs as one, for solvers in which C couples them."""
        blocks = self.blocks
        offsets = np.cumsum([0] + [len(block.supply) for block in blocks], dtype=np.int32)
        tail = np.concatenate([b.tail + k for b, k in zip(blocks, offsets, strict=False)])
        head = np.concatenate([b.head + k for b, k in zip(blocks, offsets, strict=False)])
        supply = np.concatenate([block.supply for block in blocks])
        return Block(tail, head, supply, Pattern(*analyse(tail, head, len(supply))))


def outflow(block: Block, x: Array) -> Array:
    """E x."""
    nodes = len(block.supply)
    return np.bincount(block.tail, x, nodes) - np.bincount(block.head, x, nodes)
