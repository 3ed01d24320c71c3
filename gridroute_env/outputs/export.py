"""Stills, animations and the HTML report."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from designer import InputError
from designer.toolkit import Array, count
from gridroute_env.files.atomic import atomic
from gridroute_env.files.text import PathName
from gridroute_env.pictures.raster import pixels
from gridroute_env.pictures.stage import Stage
from gridroute_env.pictures.stills import png_bytes, stage_for
from gridroute_env.study.design import Design
from gridroute_env.world.scenario import Scenario

FORMATS = (".png", ".svg", ".pdf", ".gif", ".mp4", ".html")
_FPS = 20
_LONGEST = 12  # seconds


def export(subject: Design | Scenario, path: PathName, width: int | None = None) -> None:
    """Write a picture. The suffix chooses: .png, .svg, .pdf, .gif, .mp4 or .html.

    `width` is the most pixels across; by default it suits the map.
    """
    kind = check_format(path)
    if not isinstance(subject, Design) and (
        kind in FORMATS[3:] or not isinstance(subject, Scenario)
    ):
        raise InputError(f"a {kind} needs a Design; make one by design_scenario or solve_scenario")
    if width is not None and count(width, "width", least=320) > 8000:
        raise InputError(f"width must be at most 8000 pixels, not {width}")
    stage = stage_for(subject.scenes(), width, moving=kind in FORMATS[3:])
    with atomic(path) as draft:
        if kind == ".png":
            Image.fromarray(pixels(stage.frame(None))).save(draft, "PNG")
        elif kind == ".gif":
            draft.write_bytes(_gif(stage))
        elif kind == ".mp4":
            _write_mp4(stage, draft)
        elif kind == ".html":
            from gridroute_env.outputs.page import page_of

            assert isinstance(subject, Design)
            draft.write_bytes(
                page_of(subject, _gif(stage), png_bytes(stage.scenes, 1600)).encode(
                    errors="replace"
                )
            )
        else:
            from gridroute_env.pictures.vector import Vector

            canvas = Vector(stage.size)
            stage.draw(canvas)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing")
                canvas.figure.savefig(draft, format=kind[1:])


def check_format(path: PathName) -> str:
    """The suffix of `path`, if it can be written here."""
    kind = Path(path).suffix.lower()
    if kind not in FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(FORMATS)}")
    if kind == ".mp4":
        _ffmpeg()
    return kind


def _times(stage: Stage) -> list[float]:
    steps = max(scene.steps for scene in stage.scenes) + 1
    seconds = min(0.8 * steps**0.6, _LONGEST)
    # A whole number of frames to a step puts one on each collision.
    per_step = seconds * _FPS / steps
    per_step = round(per_step) if per_step >= 1 else per_step
    return np.arange(0, steps + 0.5 / per_step, 1 / per_step).round(9).tolist()


def _frames(stage: Stage) -> Iterator[Array]:
    return (pixels(stage.frame(time)) for time in _times(stage))


def _gif(stage: Stage) -> bytes:
    samples = np.vstack([pixels(stage.frame(time)) for time in (None, 1e9)])
    palette = Image.fromarray(samples).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
    frames = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE)
        for frame in _frames(stage)
    )
    pauses = [700, *[1000 // _FPS] * (len(_times(stage)) - 2), 1800]
    data = io.BytesIO()
    next(frames).save(data, "GIF", save_all=True, append_images=frames, duration=pauses, loop=0)
    return data.getvalue()


def _ffmpeg() -> Any:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise InputError(
            'MP4 needs the video extra: pip install ".[video]" in the checkout'
        ) from None
    return imageio_ffmpeg


def _write_mp4(stage: Stage, path: Path) -> None:
    writer = _ffmpeg().write_frames(str(path), stage.size, fps=_FPS, macro_block_size=2, quality=7)
    writer.send(None)
    try:
        for frame in _frames(stage):
            writer.send(frame)
        for _ in range(_FPS):
            writer.send(frame)
    finally:
        writer.close()
    if not path.stat().st_size:
        raise OSError("ffmpeg wrote nothing")
