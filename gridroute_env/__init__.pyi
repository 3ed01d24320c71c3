# The public names. lazy_loader reads this file, and so do type checkers.
from .control.controller import Controller as Controller
from .envs.aec import env as env
from .envs.batched import BatchedEnv as BatchedEnv
from .envs.mixed import MixedEnv as MixedEnv, SingleAgentEnv as SingleAgentEnv
from .envs.parallel import GridRouteEnv as GridRouteEnv, parallel_env as parallel_env
from .envs.policies import EquilibriumPolicy as EquilibriumPolicy, YieldingPolicy as YieldingPolicy
from .envs.pricing import PricingEnv as PricingEnv
from .envs.sub_environments import AgentVectorEnv as AgentVectorEnv
from .files.floors.floor import Floor as Floor
from .files.instances.loading import load_scenario as load_scenario
from .files.instances.orders import load_log as load_log, load_orders as load_orders
from .files.instances.scenario_file import save_scenario as save_scenario
from .files.maps import load_floor as load_floor
from .grids.grid import Grid as Grid
from .observations.symmetry import reorient as reorient
from .outputs.export import export as export
from .outputs.graph import save_graph as save_graph
from .outputs.paper import paper_figures as paper_figures
from .outputs.results import write_results as write_results
from .planners.descriptions import planner as planner
from .planners.shield import Shielded as Shielded
from .planners.state import State as State
from .pricing.crisscross import crisscross as crisscross
from .runs.demonstrations import (
    Demonstrations as Demonstrations,
    demonstrations as demonstrations,
    load_demonstrations as load_demonstrations,
)
from .runs.exploitability import Exploitability as Exploitability, exploitability as exploitability
from .runs.plans import Plan as Plan, load_plan as load_plan
from .runs.rollouts import Rollout as Rollout, load_rollout as load_rollout, rollout as rollout
from .runs.simulation import Simulation as Simulation, simulate as simulate
from .scenarios.fleet import Fleet as Fleet, Hotspots as Hotspots
from .scenarios.generators import (
    RandomMaps as RandomMaps,
    generate_map as generate_map,
    random_scenario as random_scenario,
)
from .scenarios.incidents import Incident as Incident
from .scenarios.live import Live as Live
from .scenarios.scenario import InputError as InputError, Scenario as Scenario
from .scenarios.settings import DesignSettings as DesignSettings
from .scenarios.units import Units as Units
from .sim.dispatch.users import Backlog as Backlog
from .sim.options import EnvOptions as EnvOptions
from .study.compare import Comparison as Comparison, compare as compare
from .study.design import (
    Design as Design,
    design_scenario as design_scenario,
    load_design as load_design,
    solve_scenario as solve_scenario,
)
from .study.size import size as size
from .study.sizing import Sizing as Sizing
from .study.sweep import sweep as sweep
from .windows.editor import edit as edit
from .windows.viewer import show as show
