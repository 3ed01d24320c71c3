"""A design's updates as one scene."""

import numpy as np

from designer import Equilibrium, InputError
from gridroute_env.files.archives.design_file import StoredDesign
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.updates import Update, Updates
from gridroute_env.scenarios.timeline import snapshot_of


def updates_scene(design: StoredDesign, after: Equilibrium, value: float) -> Scene:
    """The iterates that were kept, and last the design, with its equilibrium and its ψ."""
    scenario, history, timeline = design.scenario, design.history, design.timeline
    iterates = timeline.iterates or timeline.draws(scenario)
    remark = "" if timeline.iterates else " (one draw; the file has no prices)"
    last = len(history) - 1
    shown = [
        Update(k, history[k], f"update {k} of {last}{remark}", *iterate)
        for k, iterate in iterates.items()
        if k <= last
    ]
    if not shown:
        raise InputError(
            "this design holds no iterations: those come from design_scenario with the method "
            '"auto" or "paper", and not from "least-change" or from costs that were given'
        )
    # The paper's method returns its last iterate. "auto" returns its best, with trimmed prices.
    is_paper = design.settings is not None and design.settings.method == "paper"
    if not (is_paper and timeline.iterates):
        final = snapshot_of(scenario, after.costs, after.sparse_flows)
        shown.append(Update(last, value, "the design", *final))
    aim = design.settings.objective if design.settings else None
    return scenario.scene(
        "Algorithm 1" if is_paper else f"Designing for {aim}" if aim else "Designing",
        np.broadcast_to(scenario.starts, (len(shown), *scenario.starts.shape)),
        against_start=True,
        known_collisions=np.zeros((0, 4)),
        updates=Updates(shown, history),
    )
