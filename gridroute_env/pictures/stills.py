"""Scenes at a size that suits their map, and as a PNG."""

import io

import numpy as np
from PIL import Image

from gridroute_env.pictures.raster import pixels
from gridroute_env.pictures.scene import Scene
from gridroute_env.pictures.stage import Stage


def stage_for(scenes: list[Scene], width: int | None, moving: bool = False) -> Stage:
    """A stage no wider than `width`. By default an animation is smaller than a still."""
    rows, columns = scenes[0].grid.shape
    across = columns * (len(scenes) if columns < 1.7 * rows else 1)
    least, most = (450 * len(scenes), 1400) if moving else (700 * len(scenes), 2800)
    return Stage.sized(scenes, width or int(np.clip(across * (12 if moving else 28), least, most)))


def png_bytes(scenes: list[Scene], width: int = 900) -> bytes:
    """The still, as notebooks show it."""
    data = io.BytesIO()
    Image.fromarray(pixels(stage_for(scenes, width).frame(None))).save(data, "PNG")
    return data.getvalue()
