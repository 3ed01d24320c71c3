"""Scenes at a size that suits their map, and as a PNG."""

import io
from dataclasses import replace

import numpy as np
from PIL import Image

from gridroute_env.pictures.raster import pixels
from gridroute_env.pictures.scene import Scene
from gridroute_env.pictures.stage import Stage, across_of


def stage_for(
    scenes: list[Scene],
    width: int | None,
    layers: set[str] | None = None,
    moving: bool = False,
    caption: str = "",
) -> Stage:
    """A stage no wider than `width`. By default an animation is smaller than a still."""
    stage = Stage(scenes, (0, 0))
    stage.caption = caption
    if layers is not None:
        stage.layers = layers
    elif not moving and all(scene.is_swarm and scene.steps for scene in scenes):
        # A crowd at one moment says little, and hides the prices: each gets a panel.
        priced = [scene for scene in scenes if scene.steering]
        stage.own_layers = [{"waiting", "collisions"}] * len(scenes) + [{"prices"}] * len(priced)
        for scene in priced:
            title = "Prices" if len(priced) == 1 else f"Prices: {scene.title}"
            stage.scenes.append(scene.replayed(title=title, summary=""))
        if len(stage.scenes) == 1:
            stage.scenes.insert(0, scenes[0])
            stage.scenes[1] = replace(scenes[0], title="Waiting", summary="")
            stage.own_layers = [stage.layers, {"waiting"}]
    columns, number = scenes[0].grid.shape[1], min(len(stage.scenes), 3)
    least, most = (450 * number, 1400) if moving else (700 * number, 2800)
    across = columns * across_of(stage.scenes) * (12 if moving else 28)
    return stage.sized(width or int(np.clip(across, least, most)))


def png_bytes(
    scenes: list[Scene], width: int = 900, layers: set[str] | None = None, small: bool = False
) -> bytes:
    """The still. A `small` one has 255 colours."""
    data, image = (
        io.BytesIO(),
        Image.fromarray(pixels(stage_for(scenes, width, layers).frame(None))),
    )
    if small:
        image = image.quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    image.save(data, "PNG")
    return data.getvalue()
