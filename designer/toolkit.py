"""What `gridroute_env` needs of this package beyond its public names. It is not public."""

from designer.arrays import Array, choice, count, finite, frozen, indices, number, probability
from designer.compiled import cores, kernel
from designer.equilibria.responses import Response, cheapest_route, search
from designer.immutable import Immutable, assign
from designer.methods.progress import STOPPED
from designer.model.costs import checked
from designer.model.flows import Flows, sample_route, stack
from designer.model.interactions import NOT_MONOTONE, Matrix
from designer.objectives.base import Objective, Psi, Sum, terms_of

__all__ = [
    "Array",
    "Flows",
    "Immutable",
    "Matrix",
    "NOT_MONOTONE",
    "Objective",
    "Psi",
    "Response",
    "STOPPED",
    "Sum",
    "assign",
    "cheapest_route",
    "checked",
    "choice",
    "cores",
    "count",
    "finite",
    "frozen",
    "indices",
    "kernel",
    "number",
    "probability",
    "sample_route",
    "search",
    "stack",
    "terms_of",
]
