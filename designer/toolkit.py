"""What `gridroute_env` needs of this package beyond its public names. It is not public."""

from designer.arrays import Array, choice, count, finite, frozen, indices, number, probability
from designer.compiled import bare_kernel, inner_kernel, kernel
from designer.console import printable, spell_out
from designer.equilibria.delta_stepping import cost_through, delta_stepping
from designer.equilibria.perception import perceived_costs
from designer.equilibria.posed_demand import PosedDemand
from designer.equilibria.responses import Response, cheapest_route, search
from designer.immutable import Immutable, assign
from designer.machine import cgroup_room, cores, try_writing
from designer.methods.lean import leanness
from designer.methods.progress import STOPPED, Callback
from designer.model.costs import NOT_UNIQUE, checked
from designer.model.flows import Flows, owners, row, sample_route, stack
from designer.model.interactions import NOT_MONOTONE, Matrix
from designer.model.link_load import checked_power
from designer.objectives.base import Objective, Psi, Sum, terms_of
from designer.spelling import one_of, suggestion, suggests_keywords

__all__ = [
    "Array",
    "Callback",
    "Flows",
    "Immutable",
    "Matrix",
    "NOT_MONOTONE",
    "NOT_UNIQUE",
    "Objective",
    "PosedDemand",
    "Psi",
    "Response",
    "STOPPED",
    "Sum",
    "assign",
    "cgroup_room",
    "cheapest_route",
    "checked",
    "checked_power",
    "choice",
    "cores",
    "cost_through",
    "count",
    "delta_stepping",
    "finite",
    "frozen",
    "indices",
    "bare_kernel",
    "inner_kernel",
    "kernel",
    "leanness",
    "number",
    "one_of",
    "owners",
    "perceived_costs",
    "printable",
    "probability",
    "row",
    "sample_route",
    "search",
    "spell_out",
    "stack",
    "suggestion",
    "suggests_keywords",
    "terms_of",
    "try_writing",
]
