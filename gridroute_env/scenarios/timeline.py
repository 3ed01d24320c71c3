"""The prices and flows of a design's iterates, kept so that a picture can play them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from designer import Costs, InputError, Progress
from designer.toolkit import Array, Flows, finite
from gridroute_env.grids.grid import STEPS
from gridroute_env.pictures.scenes.scene import FEW_AGENTS, largest_change
from gridroute_env.scenarios.scenario import Scenario

_FEWEST, _MOST = 8, 64  # iterates
_ROOM = 1e6  # The numbers that they may hold together, unless the fewest need more.


class Snapshot(NamedTuple):
    """The change of the prices since the start, and the equilibrium, as an `Update` has them."""

    change: Array
    flows: Array


def snapshot_of(scenario: Scenario, costs: Costs, flows: Flows) -> Snapshot:
    """What is kept of these costs and their equilibrium."""
    change = costs.b - scenario.costs.b
    if scenario.num_agents <= FEW_AGENTS:
        return Snapshot(change.astype(np.float32), flows.toarray().astype(np.float32))
    change = largest_change(change)[None] if change.ndim == 2 else change
    return Snapshot(change.astype(np.float32), np.float32(flows.sum(axis=0)).reshape(1, -1))


@dataclass
class Timeline:
    """Some iterates, by the number of updates before them.

    Attributes:
        moves: what formats 1 to 3 hold in their place: the (steps, p) moves of one draw from each
            iterate's equilibrium.
    """

    iterates: dict[int, Snapshot] = field(default_factory=dict)
    moves: dict[int, Array] = field(default_factory=dict)

    def record(self, scenario: Scenario, progress: Progress) -> None:
        """Add the latest iterate. When there are too many, every other one goes."""
        latest = snapshot_of(scenario, progress.costs, progress.sparse_flows)
        most = int(np.clip(_ROOM // (latest.change.size + latest.flows.size), _FEWEST, _MOST))
        stride = 1 << (progress.iteration // most).bit_length()
        kept = (k for k in self.iterates if k % stride == 0 and k < progress.iteration)
        self.iterates = {**{k: self.iterates[k] for k in kept}, progress.iteration: latest}

    def draws(self, scenario: Scenario) -> dict[int, Snapshot]:
        """`moves` as iterates, whose prices are unknown and so unchanged."""
        found = {}
        for k, cells in self._walks(scenario).items():
            links = scenario.grid.link(cells[:-1], cells[1:])
            agents = np.nonzero(links >= 0)[1]
            crossings = np.ones(len(agents)), (agents, links[links >= 0])
            flows = sparse.csr_array(crossings, shape=scenario.game.shape)
            found[k] = snapshot_of(scenario, scenario.costs, flows)
        return found

    def _walks(self, scenario: Scenario) -> dict[int, Array]:
        """(steps + 1, p, 2) the agents' cells under each of `moves`."""
        return {k: np.cumsum([scenario.starts, *STEPS[m]], axis=0) for k, m in self.moves.items()}

    def packed(self) -> dict[str, Array]:
        """The timeline as named arrays."""
        arrays = {f"moves_{k}": moves for k, moves in self.moves.items()}
        for k, (change, flows) in self.iterates.items():
            arrays |= {f"change_{k}": change, f"flows_{k}": flows}
        return arrays

    @classmethod
    def unpacked(cls, arrays: dict[str, Array], scenario: Scenario) -> "Timeline":
        """The inverse of `packed`, checked against the scenario."""

        def numbers(prefix: str) -> list[int]:
            return sorted(int(name[len(prefix) :]) for name in arrays if name.startswith(prefix))

        timeline = cls(moves={k: arrays[f"moves_{k}"] for k in numbers("moves_")})
        for k, cells in timeline._walks(scenario).items():
            if (scenario.grid.node(cells) < 0).any():
                raise InputError(f"the routes of iteration {k} leave the map")
        for k in numbers("flows_"):
            agents, links = scenario.game.shape
            change, flows = (finite(arrays[name], name) for name in (f"change_{k}", f"flows_{k}"))
            fits = flows.shape in ((agents, links), (1, links))
            if not fits or change.shape not in (flows.shape, (links,)):
                raise InputError(f"the prices or flows of iteration {k} do not fit the scenario")
            timeline.iterates[k] = Snapshot(change.astype(np.float32), flows.astype(np.float32))
        return timeline
