"""GIF and MP4."""

import io
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from designer import InputError
from designer.toolkit import Array
from gridroute_env.pictures.drawing.stage import Stage
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.spans import Steps, span_of, warm_up
from gridroute_env.pictures.surfaces.raster import pixels

_FPS = 20
_USUAL = 12  # The most seconds, for trips that end.
# A crowd can be followed at this many frames a step, and no fewer. So a fleet is cut, not hurried.
_FLEET_FRAMES = 3
_FLEET_STEPS = {".gif": 50, ".mp4": 300}
_MOST_FRAMES = {".gif": 600, ".mp4": 6000}


def times_of(scenes: Sequence[Scene], steps: Steps, kind: str) -> tuple[list[float], int, int]:
    """The time of each frame, and the first and the last step that they show."""
    first, last = span_of(scenes, steps)
    if updates := scenes[0].updates:
        length = last + 1
        per_step = float(round(_FPS / updates.pace))
    elif scenes[0].is_fleet:
        if steps is None:
            first = int(np.clip(last - _FLEET_STEPS[kind], 0, warm_up(scenes)))
            last = min(last, first + _FLEET_STEPS[kind])
        last = min(last, first + _MOST_FRAMES[kind] // _FLEET_FRAMES)
        length = max(last - first, 1)
        per_step = float(_FLEET_FRAMES)
    else:
        length = last - first + 1
        per_step = min(0.8 * length**0.6, _USUAL) * _FPS / length
        # A whole number of frames to a step puts one on each collision.
        per_step = round(per_step) if per_step >= 1 else per_step
    times = first + np.arange(0, length + 0.5 / per_step, 1 / per_step)
    return times.round(9).tolist(), first, last


def _frames(stage: Stage, times: list[float]) -> Iterator[Array]:
    return (pixels(stage.frame(time)) for time in times)


def gif_bytes(stage: Stage, times: list[float]) -> bytes:
    """An animation that loops."""
    samples = np.vstack([pixels(stage.frame(time)) for time in (None, times[-1])])
    palette = Image.fromarray(samples).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
    frames = (_indexed(frame, palette) for frame in _frames(stage, times))
    pauses = [700, *[1000 // _FPS] * (len(times) - 2), 1800]
    data = io.BytesIO()
    next(frames).save(data, "GIF", save_all=True, append_images=frames, duration=pauses, loop=0)
    return data.getvalue()


def _indexed(frame: Array, palette: Image.Image) -> Image.Image:
    """Pillow's match is rough, and would turn the paper grey. So white gets the spare index."""
    image = Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE)
    colours = image.getpalette() or []
    image.putpalette([*colours, *[0] * 768][:765] + [255] * 3)
    white = frame[..., 0] & frame[..., 1] & frame[..., 2] == 255
    image.paste(255, mask=Image.fromarray(white))
    return image


def ffmpeg() -> Any:
    """The module of the extra `video`."""
    try:
        import imageio_ffmpeg

        imageio_ffmpeg.get_ffmpeg_exe()
    except (ImportError, RuntimeError):
        raise InputError(
            'MP4 needs the video extra: pip install ".[video]" in the checkout'
        ) from None
    return imageio_ffmpeg


def write_mp4(stage: Stage, times: list[float], path: Path) -> None:
    """Raise OSError unless ffmpeg succeeds and all frames can be read back.

    The library's own writer ignores the exit status, and ffmpeg's misses some full disks.
    """
    times = times + times[-1:] * _FPS
    size = "{}x{}".format(*stage.size)
    source = f"-y -v error -f rawvideo -pix_fmt rgb24 -s {size} -r {_FPS} -i -"
    words = f"{source} -an -vcodec libx264 -pix_fmt yuv420p -crf 16".split()
    command = [ffmpeg().get_ffmpeg_exe(), *words, str(path)]
    with tempfile.TemporaryFile(dir=path.parent) as log:
        process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        try:
            with suppress(OSError), process.stdin:  # If it has died, its own words say why.
                for frame in _frames(stage, times):
                    process.stdin.write(frame.tobytes())
        finally:
            status = process.wait()
        log.seek(0)
        said = log.read().decode(errors="replace").strip().splitlines()
    if not status:
        with suppress(RuntimeError):
            if ffmpeg().count_frames_and_secs(str(path))[0] == len(times):
                return
    cause = said[0] if said else f"exit status {status}" if status else "the video is incomplete"
    raise OSError(f"ffmpeg failed: {cause}")
