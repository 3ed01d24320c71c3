"""What the worlds, the environments and the observer ask of every kind of work."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from designer import Costs
from designer.toolkit import Array
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.tasks import Tasks
from gridroute_env.sim.closure import Closure
from gridroute_env.sim.dispatch.board import TASK
from gridroute_env.sim.dispatch.desk import Desk
from gridroute_env.sim.guidance import Guidance
from gridroute_env.sim.interaction import CrowdInteraction, TripInteraction
from gridroute_env.sim.motion import Motion
from gridroute_env.sim.options import EnvOptions
from gridroute_env.sim.rules import Totals, WorldState


class Work(ABC):
    """What the agents of a scenario are to do, under some options.

    Attributes:
        options: with the defaults of this kind of work filled in.
        tasks: where an agent's next goal comes from, or `None` if its first is its last.
        num_goals: how many different goals the agents may have.
        is_random: whether an episode needs random numbers.
        last_arrival: the count of arrivals at which an episode is over, or -1 for none.
        least_cost: the least cost of a link that a normalised observation shows.
        is_strict: whether one move that comes to nothing makes all agents wait.
        desks: by world, where released tasks wait for a dispatcher. Other work has none.
        description: all that decides the spaces of an environment, in words.
    """

    motion: Motion
    tasks: Tasks | None = None
    num_goals: int
    is_random: bool
    last_arrival: int
    least_cost: float
    is_strict = False
    description: str

    def __init__(self, scenario: Scenario, options: EnvOptions) -> None:
        options.check_motion(scenario.turning)
        self.scenario = scenario
        self.options = options
        self.desks: dict[int, Desk] = {}

    @abstractmethod
    def begin(self, agents: Array, rng: np.random.Generator, as_listed: bool) -> int:
        """Draw how (p,) `agents` begin an episode, and return the key of its later draws."""

    def settle(self, agents: Array) -> None:
        """Fill in what follows from the nodes and the goals at the start. All face east."""
        agents["pose"] = agents["origin"] = agents["node"] * self.motion.headings

    def open_desk(self, state: WorldState, world: int, as_listed: bool) -> None:
        """If tasks are released, hand out the first of the episode that `world` has begun."""
        return

    def keep_clear(self, state: WorldState, closure: Closure | None, stopped: Array) -> Array:
        """Let no robot set out on a task that `closure` would cut short.

        `stopped` is (p,) who has broken down. Returns (worlds,) the tasks that were passed over.
        """
        return np.zeros(len(state.agents), np.int64)

    def dispatch(self) -> None:
        """Release and hand out tasks, after a step of all worlds has been made and paid for."""
        for desk in self.desks.values():
            desk.serve()

    def released(self, world: int) -> Array:
        """The tasks that have been released in this world's episode, as records of `TASK`."""
        return self.desks[world].released() if self.desks else np.zeros(0, TASK)

    def episode(self, first: Array) -> Scenario:
        """The scenario with the starts and the goals of the (p,) agents `first`."""
        cells = self.scenario.grid.cells
        starts, goals = cells[first["node"]], cells[first["goal"]]
        return replace(self.scenario, starts=starts, goals=goals, routes=())

    @abstractmethod
    def usual_steps(self, prices: Array) -> int:
        """How long an episode lasts under (1 or p, m) `prices`, unless the user says."""

    @abstractmethod
    def check_costs(self, costs: Costs, worlds: int) -> None:
        """Refuse costs that cannot be charged in so many worlds."""

    def mean_price(self, costs: Costs) -> float:
        """The mean size of the prices that an agent may pay."""
        return float(np.abs(costs.b).mean())

    def usual_wait(self, costs: Costs, unit: float) -> float:
        """The price of waiting where none is posted."""
        return unit

    @abstractmethod
    def cost_range(self, costs: Costs) -> tuple[float, float]:
        """The link costs to expect: the scenario's, `costs`, and those that a design may post."""

    def price_range(self, costs: Costs, span: float) -> tuple[float, float]:
        """`cost_range` without C. A design with no bounds raises a price `span` times at most."""
        own = self.scenario.costs.b
        bounds = self.scenario.settings.price_bounds
        designed = bounds[1] if bounds else span * np.abs(own).max()
        high = max(own.max(), costs.b.max(), designed, self.scenario.unit)
        return min(0, own.min(), costs.b.min()), high

    @abstractmethod
    def interaction(
        self, costs: Costs, prices: Array, worlds: int
    ) -> TripInteraction | CrowdInteraction:
        """What charges the C of `costs`. `prices` are those of the guidance."""

    def set_rewards(self, costs: Costs, guidance: Guidance, goal_reward: float | None) -> None:
        """Take note of new costs, from which the rewards follow."""
        return

    def add_rewards(self, agents: Array, rewards: Array) -> None:
        """Add to (worlds, p) `rewards` what the last step has earned, beside its prices."""
        return

    def metrics(self, totals: Totals) -> dict[str, Any]:
        """The figures of an episode so far. The fields of `totals` are numbers or arrays."""
        return {
            "arrivals": totals.arrivals,
            "collisions": totals.collisions,
            "blocked": totals.blocked,
            "length": totals.length,
            "makespan": totals.makespan,
            "cost": totals.cost,
        }

    def own_metrics(self, agents: Array) -> dict[str, Array]:
        """The figures of each of `agents`. Without a dispatcher, only an arrival changes them."""
        return {"arrived": agents["arrived"] > 0}
