"""Atomic routing games on any directed graph: costs, equilibria, gradients and cost design.

The method is that of Yu, Chen, Fridovich-Keil and Topcu, *Cost Design in Atomic Routing Games*.
Only the names listed here are public.
"""

from designer.equilibria.certificate import nash_gap
from designer.equilibria.demand import Demand
from designer.equilibria.nash import Equilibrium, solve_nash
from designer.equilibria.optimum import Optimum, social_optimum
from designer.equilibria.smooth import SmoothEquilibrium, solve_smooth
from designer.errors import ConflictError, InputError, SolverError, UnboundedError
from designer.methods.demand.design import DemandResult, design_demand
from designer.methods.design import design
from designer.methods.progress import DesignResult, Progress
from designer.model.costs import Costs
from designer.model.game import RoutingGame
from designer.model.link_load import LinkLoad
from designer.model.low_rank import LowRank
from designer.objectives.collisions import Collisions
from designer.objectives.congestion import Congestion
from designer.objectives.routes import MatchFlows
from designer.objectives.traffic import ExtraLength, Lanes, TotalCost

__all__ = [
    "Collisions",
    "ConflictError",
    "Congestion",
    "Costs",
    "Demand",
    "DemandResult",
    "DesignResult",
    "Equilibrium",
    "ExtraLength",
    "InputError",
    "Lanes",
    "LinkLoad",
    "LowRank",
    "MatchFlows",
    "Optimum",
    "Progress",
    "RoutingGame",
    "SmoothEquilibrium",
    "SolverError",
    "TotalCost",
    "UnboundedError",
    "design",
    "design_demand",
    "nash_gap",
    "social_optimum",
    "solve_nash",
    "solve_smooth",
]
