"""Scenes at a size that suits their map, and as a PNG."""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image

from gridroute_env.pictures.drawing.stage import Stage, across_of, slots_of
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.surfaces.raster import pixels


class Overview(NamedTuple):
    """One map of a whole run: the index of its scene, its title, and the one layer of heat."""

    source: int
    title: str
    layer: str


def overview_of(scenes: Sequence[Scene]) -> list[Overview]:
    """A crowd at one moment says little, and hides the prices: waiting and prices each get maps."""
    priced = [k for k, scene in enumerate(scenes) if scene.steering or scene.live_prices]
    maps = [
        Overview(k, scene.title if len(scenes) > 1 else "Waiting", "waiting")
        for k, scene in enumerate(scenes)
    ]
    for k in priced:
        words = "lanes and mean prices" if scenes[k].live_prices else "lanes and prices"
        title = words.capitalize() if len(priced) == 1 else f"{scenes[k].title}: {words}"
        maps.append(Overview(k, title, "prices"))
    return maps


def breakdown_stage(scene: Scene, agent: int) -> Stage:
    """b, C x and their sum for one agent of a scene that has a C."""
    assert scene.breakdown is not None
    parts = scene.breakdown(agent)
    stage = Stage(scene.cost_scenes(parts), (0, 0))
    stage.layers = {"prices"}
    stage.heading = [
        f"{scene.title}: agent {agent}'s marginal cost on each link, by which it chooses.",
        *parts.sentences(),
    ]
    return stage


def stage_for(
    scenes: list[Scene],
    width: int | None,
    layers: set[str] | None = None,
    moving: bool = False,
    caption: str = "",
    agent: int | None = None,
) -> Stage:
    """A stage no wider than `width`. By default an animation is smaller than a still."""
    if agent is not None and scenes[-1].breakdown and not moving and layers is None:
        return breakdown_stage(scenes[-1], agent).sized(width or 2100)
    scenes = scenes if moving else [scene.on_average() for scene in scenes]
    stage = Stage(scenes, (0, 0))
    stage.caption = caption
    stage.selected = agent
    if layers is not None:
        stage.layers = layers
    elif not moving and agent is None and all(map(_is_better_mapped, scenes)):
        maps = overview_of(scenes)
        stage.scenes = [_mapped(scenes[one.source], one) for one in maps]
        stage.own_layers = [
            {one.layer, "collisions"} if one.layer == "waiting" else {one.layer} for one in maps
        ]
        if len(maps) == 1:
            stage.scenes.insert(0, scenes[0])
            stage.own_layers = [stage.layers, {"waiting"}]
        elif len(scenes) == 1:
            stage.scenes[0] = scenes[0]  # Its own title says what the picture is of.
    columns = scenes[0].grid.shape[1]
    number = min(slots_of(stage.scenes), 3)
    least, most = (450 * number, 1400) if moving else (700 * number, 2800)
    across = columns * across_of(stage.scenes) * (12 if moving else 28)
    return stage.sized(width or int(np.clip(across, least, most)))


def _is_better_mapped(scene: Scene) -> bool:
    """One moment says little of a crowd, or of a day."""
    return bool(scene.steps) and (scene.is_swarm or scene.backlog is not None)


def _mapped(scene: Scene, one: Overview) -> Scene:
    keeps_summary = one.layer == "waiting" and one.title == scene.title
    return scene if keeps_summary else scene.replayed(title=one.title, summary="")


def png_bytes(
    scenes: list[Scene], width: int = 900, layers: set[str] | None = None, small: bool = False
) -> bytes:
    """The still. A `small` one has 255 colours."""
    data = io.BytesIO()
    image = Image.fromarray(pixels(stage_for(scenes, width, layers).frame(None)))
    if small:
        image = image.quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    image.save(data, "PNG")
    return data.getvalue()
