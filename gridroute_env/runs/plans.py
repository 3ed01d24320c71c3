"""A MAPF solver's plan, with its costs and its faults."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from designer.toolkit import Array, frozen
from gridroute_env.files.movingai import read_map
from gridroute_env.files.solutions import read_solution
from gridroute_env.files.text import PathName
from gridroute_env.grids.grid import Grid
from gridroute_env.pictures.pictured import Pictured, Story
from gridroute_env.pictures.scene import Scene
from gridroute_env.runs.tables import table_of

_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Pictured):
    """Agents that stay on the map at their goals. `str(plan)` is its table and its first faults.

    Attributes:
        positions: (steps + 1, p, 2) each agent's row and column at each step.
        goals: (p, 2) those of the file, or else where the agents end.
    """

    name: str
    grid: Grid
    positions: Array
    goals: Array

    @cached_property
    def _scene(self) -> Scene:
        return Scene(self.name, self.grid, self.goals, self.positions, stays=True)

    @cached_property
    def metrics(self) -> dict[str, int]:
        """An agent's cost is the step from which it stays at its goal, or else the last."""
        scene = self._scene
        costs, walled = np.minimum(scene.arrivals, scene.steps), scene.missteps[:, 2]
        return {
            "agents": len(costs),
            "sum_of_costs": int(costs.sum()),
            "makespan": int(costs.max()),
            "collisions": scene.count(np.inf),
            "jumps": int((walled == 0).sum()),
            "steps_into_walls": int(walled.sum()),
            "not_at_goal": int(np.isinf(scene.arrivals).sum()),
        }

    def scenes(self) -> list[Scene]:
        """Internal: the plan."""
        summary = "sum of costs {sum_of_costs:,}, makespan {makespan:,}".format(**self.metrics)
        return [self._scene.replayed(summary=summary)]

    def story(self) -> Story:
        """Internal: the metrics, and the first faults in the file's own (x, y)."""
        scene, faults = self._scene, list[tuple[Any, ...]]()
        for time, row, column, _ in scene.collisions[:_LISTED].tolist():
            step = int(np.ceil(time))
            who = np.flatnonzero((scene.at(time) == (row, column)).all(axis=1))
            what = "collide at" if time == step else "swap cells round"
            faults.append((step, f"agents {' and '.join(map(str, who))} {what}", column, row))
        for step, agent, walled in scene.missteps[:_LISTED].tolist():
            what = "steps into a wall at" if walled else "jumps to"
            faults.append((step, f"agent {agent} {what}", *self.positions[step, agent, ::-1]))
        notes = ["Step {}: {} (x, y) = ({:g}, {:g}).".format(*f) for f in sorted(faults)[:_LISTED]]
        more = len(scene.collisions) + len(scene.missteps) - len(notes)
        rows = [(key.replace("_", " "), f"{value:,}") for key, value in self.metrics.items()]
        return Story([("", "plan"), *rows], notes=notes + [f"And {more:,} more."] * (more > 0))

    def __str__(self) -> str:
        story = self.story()
        return "\n".join([table_of(list(story.rows)), *story.notes])


def load_plan(path: PathName, map: PathName | Grid | None = None) -> Plan:
    """A plan as LaCAM and its relatives write it. By default its `map_file` must lie beside it."""
    grid = map if map is None or isinstance(map, Grid) else read_map(map)
    grid, positions, goals = read_solution(path, grid)
    return Plan(Path(path).stem, grid, frozen(positions), frozen(goals))
