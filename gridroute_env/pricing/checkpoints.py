"""A long design's progress on disk, from which it goes on to the very same result."""

import hashlib
import time
from pathlib import Path

import numpy as np

from designer import InputError, Progress
from designer.toolkit import Array
from gridroute_env.files.archives.npz import read_archive, write_archive
from gridroute_env.files.archives.packed_costs import pack_costs
from gridroute_env.files.text.reading import PathName, located
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import FIRST_SETTINGS, DesignSettings
from gridroute_env.scenarios.timeline import Timeline

_VERSION = 3
_SHARE_OF_TIME = 0.05


def fingerprint(scenario: Scenario, settings: DesignSettings, seed: int) -> str:
    """A digest of all that decides a design. Sweeps' tables hold it, so its form is fixed."""
    numbers = scenario.base, scenario.congestion, scenario.head_on, scenario.grid.shape
    named = dict.fromkeys(FIRST_SETTINGS) | settings.given()
    listed = ", ".join(f"{name}={value!r}" for name, value in named.items())
    words = f"(1, {numbers}, {scenario.routes}, DesignSettings({listed}), {seed})"
    digest = hashlib.sha256(words.encode())
    own = list(pack_costs(scenario.own_costs).values()) if scenario.own_costs else []
    if scenario.power != 1:
        digest.update(f"power {scenario.power!r}".encode())
    if fleet := scenario.fleet:
        digest.update(repr((fleet.delay, fleet.fixed_starts)).encode())
        own = [*own, *_first_arrays(scenario), *_later_arrays(fleet), *_release_arrays(scenario)]
    for array in (scenario.grid.free, scenario.starts, scenario.goals, *own):
        digest.update(array.tobytes())
    return digest.hexdigest()


def _first_arrays(scenario: Scenario) -> list[Array]:
    """A fleet's goals and floor, in the form in which the first sweeps' tables digest them."""
    tasks = scenario.layout.tasks
    agents = scenario.num_agents
    following = tasks.entries["next_group"][tasks.begins[:-1]].astype(np.int64)
    first = np.zeros(agents, np.int64)
    if len(tasks.listed):
        following[following < 0] = np.roll(tasks.listed, -agents)
        first = tasks.listed[np.arange(agents) % len(tasks.listed)]
    groups = np.column_stack([tasks.begins[:-1], tasks.begins[1:], following])
    nodes = tasks.entries["node"].astype(np.int64)
    return [nodes, groups, first, tasks.floor, scenario.layout.open_links]


def _later_arrays(fleet: Fleet) -> list[Array]:
    """The rest of a fleet. It is nothing for one that could always be stated."""
    arrays = [*fleet.weights, fleet.orders, fleet.start_cells]
    if np.any(fleet.dwell) or fleet.hotspots or fleet.turning:
        arrays.append(np.array(repr((fleet.dwell, fleet.hotspots, fleet.turning))))
    return arrays


def _release_arrays(scenario: Scenario) -> list[Array]:
    """How tasks are released and handed out. It is nothing for a fleet that always has some."""
    fleet = scenario.fleet
    if fleet is None or not (fleet.release or fleet.league):
        return []
    rules = fleet.release, str(fleet.dispatch), fleet.pool, fleet.league, scenario.step_seconds
    return [np.array(repr(rules)), fleet.times, fleet.order_ids, fleet.station_of, *fleet.stations]


class Checkpoints:
    """Reads and writes one file. With no `path` it does nothing."""

    def __init__(
        self, path: PathName | None, scenario: Scenario, settings: DesignSettings, seed: int
    ) -> None:
        self.path = path
        self.scenario = scenario
        self._fingerprint = fingerprint(scenario, settings, seed) if path else ""
        self._unsaved: dict[str, Array] = {}
        self._due = 0.0

    def load(self) -> tuple[dict[str, Array] | None, Timeline]:
        """The designer's state and the timeline so far, if there is a file."""
        if self.path is None or not Path(self.path).exists():
            return None, Timeline()
        with located(self.path):
            arrays = read_archive(self.path)
            if (
                str(arrays.get("fingerprint")) != self._fingerprint
                or arrays.get("version") != _VERSION
            ):
                raise InputError(
                    "this checkpoint is of another scenario, seed or settings, or of another "
                    "release; "
                    "repeat the first command, or start again without it (--force)"
                )
            return arrays, Timeline.unpacked(arrays, self.scenario)

    def offer(self, progress: Progress, timeline: Timeline, last: bool) -> None:
        """Write the newest state, unless that would take more than a small share of the time."""
        if self.path is not None and progress.checkpoint is not None:
            marks = {"fingerprint": np.array(self._fingerprint), "version": np.array(_VERSION)}
            self._unsaved = {**progress.checkpoint, **timeline.packed(), **marks}
        if last or time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        """Write the newest state, if it is not written yet."""
        started = time.monotonic()
        if self.path is not None and self._unsaved:
            write_archive(self.path, self._unsaved, compress=False)
            self._unsaved = {}
            self._due = started + (time.monotonic() - started) / _SHARE_OF_TIME
