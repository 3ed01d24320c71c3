"""The form in which a term of C enters Newton's system."""

from typing import Any, NamedTuple, Protocol

from designer.arrays import Array


class Entries(Protocol):
    """N of the p·m flows, agent by agent. Arrays are (N,)."""

    size: int
    link: Array

    @property
    def agent(self) -> Array:
        """The agent of each entry."""

    @property
    def flat(self) -> Array:
        """Each entry's place in a flattened (p, m) array."""

    def find(self, agents: Array, links: Array) -> Array:
        """The entry of each (agent, link), or -1."""


class Tangent(NamedTuple):
    """Near some flows, a term adds `offset` + J x to the marginal costs of N entries.

    The Jacobian J is `local` + `scatter` · `gather` + a low-rank part. Any of these may be absent.
    For a linear term, J is C itself.

    Attributes:
        local: (N, N), dense or sparse.
        scatter, gather: sparse (N, k) and (k, N). A term that has them also has `local`.
        basis, core: (r, N) and (r, r), which act as those of a `LowRank` do.
        offset: (N,), or 0.
    """

    local: Any = None
    scatter: Any = None
    gather: Any = None
    basis: Array | None = None
    core: Array | None = None
    offset: Array | float = 0.0
