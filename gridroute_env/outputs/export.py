"""Any subject as a still, an animation or a page."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from PIL import Image

from designer import InputError
from designer.toolkit import choice, count
from gridroute_env.files.text.atomic import atomic, write_text
from gridroute_env.files.text.reading import PathName
from gridroute_env.outputs import animation
from gridroute_env.pictures.drawing.layers import checked_layers
from gridroute_env.pictures.drawing.stage import Stage
from gridroute_env.pictures.drawing.stills import stage_for
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.spans import Steps, cut_note
from gridroute_env.pictures.scenes.staging import Colours, Panels, Titles, staged
from gridroute_env.pictures.surfaces.raster import pixels
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.study.subjects import Subject, subject_of

STILLS = (".png", ".svg", ".pdf")
MOVING = (".gif", ".mp4", ".html")
FORMATS = STILLS + MOVING


def export(
    subject: Subject,
    path: PathName,
    width: int | None = None,
    *,
    layers: Iterable[str] | None = None,
    steps: Steps = None,
    agent: int | None = None,
    iterations: bool = False,
    titles: Titles = None,
    colours: Colours = None,
    panels: Panels = None,
) -> None:
    """Write a picture. The suffix chooses: .png, .svg, .pdf, .gif, .mp4 or .html.

    >>> import gridroute_env as gr
    >>> gr.export(gr.load_scenario("maze"), "maze.png", width=600)

    Args:
        subject: a `Design`, `Rollout`, `Simulation`, `Plan` or `Scenario`, or the file of one.
            Several on one map stand side by side: give a list, or a dictionary by their titles.
        path: the file to write.
        width: the most pixels across; by default it suits the map.
        layers: what to draw, of agents, routes, desired-routes, traffic, prices, waiting and
            collisions. In a page, these are on at first.
        steps: (first, last), the part of an episode that an animation or a page holds.
        agent: the one to pick out. Where the costs have a C, a still then shows its prices b,
            what C x adds, their sum, and who causes it.
        iterations: play a design's updates in place of its episodes: the flows, the prices and ψ.
        titles: one for each panel.
        colours: one for each agent, such as "#123456" or "teal". A shorter list is repeated.
        panels: which to draw, by title or by number from 0. "before" is the first, and "after"
            the last.
    """
    kind = check_format(path)
    shown = subject_of(subject)
    if kind in MOVING and isinstance(shown, Scenario):
        raise InputError(
            f"a {kind} needs a Design or an episode; make one by design_scenario, solve_scenario "
            "or rollout"
        )
    if width is not None and count(width, "width", least=320) > 8000:
        raise InputError(f"width must be at most 8000 pixels, not {width}")
    if steps is not None and kind in STILLS:
        raise InputError(f"steps is for {', '.join(MOVING)}; a {kind} shows the whole episode")
    chosen = None if layers is None else checked_layers(layers)
    choice(iterations, "iterations", (False, True))
    if iterations and steps is not None:
        raise InputError("steps is a part of an episode, so it does not go with iterations")
    scenes = staged([shown.updates()] if iterations else shown.scenes(), titles, colours, panels)
    agent = None if agent is None else _checked_agent(agent, scenes)
    if kind == ".html":
        from gridroute_env.outputs.page import page_of  # Matplotlib loads only for charts.

        write_text(path, page_of(shown, scenes, chosen, steps, agent))
    elif kind in STILLS:
        with atomic(path) as draft:
            _write_still(stage_for(scenes, width, chosen, agent=agent), draft, kind)
    else:
        times, *span = animation.times_of(scenes, steps, kind)
        stage = stage_for(scenes, width, chosen, True, cut_note(scenes, *span), agent)
        with atomic(path) as draft:
            if kind == ".gif":
                draft.write_bytes(animation.gif_bytes(stage, times))
            else:
                animation.write_mp4(stage, times, draft)


def check_format(path: PathName) -> str:
    """The suffix of `path`, if it can be written here."""
    kind = Path(path).suffix.lower()
    if kind not in FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(FORMATS)}")
    if kind == ".mp4":
        animation.ffmpeg()
    return kind


def _checked_agent(agent: int, scenes: list[Scene]) -> int:
    agent = count(agent, "agent")
    agents = min(len(scene.goals) for scene in scenes)
    if agent >= agents:
        raise InputError(f"there is no agent {agent}; the agents are 0 to {agents - 1}")
    return agent


def _write_still(stage: Stage, path: Path, kind: str) -> None:
    if kind == ".png":
        Image.fromarray(pixels(stage.frame(None))).save(path, "PNG")
        return
    from gridroute_env.pictures.surfaces.vector import Vector, save_figure

    canvas = Vector(stage.size)
    stage.draw(canvas)
    save_figure(canvas.figure, path, kind[1:])
