"""A floor in a picture, where dark is wall, and in a ROS map."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from designer import InputError
from designer.toolkit import Array, number, one_of, probability
from gridroute_env.files.floors import blocks
from gridroute_env.files.text.reading import PathName, beside, located, to_number
from gridroute_env.files.text.yaml_file import YamlMap, read_yaml
from gridroute_env.grids.limits import check_memory

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "PPM", "TIFF", "WEBP")
_MOST_PIXELS = 8192 * 8192
_HOW = "with --cell-size, or as cell_size in a scenario file or a call"
_ROBOT_SIZED = 0.25  # Metres. A ROS map with pixels this large was made with one for each cell.


def read_picture(path: PathName, cell_size: float | None) -> tuple[Array, list[str]]:
    """(height, width) which cells are free, and notes. `cell_size` is in pixels."""
    colours, opacity = _pixels(path)
    paper = Image.new("RGB", colours.size, "white")
    paper.paste(colours, mask=opacity)
    grey = np.asarray(paper.convert("L"))
    dark = grey < 128
    if cell_size is not None:
        lattice = blocks.lattice_of(dark.shape, cell_size)
    elif found := blocks.find_lattice(dark, crisp=paper.getcolors(16) is not None):
        lattice = found
    else:
        raise InputError(
            f"the size of a cell is unclear: its {paper.width}×{paper.height} pixels do not fall "
            f"into square blocks from the top left. Give the pixels of one cell {_HOW}"
        )
    walls = blocks.walls_of(dark, lattice)
    pixels = "pixel" if lattice.size == 1 else "pixels"
    notes = [f"A cell is {lattice.size:.4g} {pixels} wide, as {'given' if cell_size else 'found'}."]
    centres = np.asarray(paper)[np.ix_(*lattice.centres())]
    vivid = walls & (np.ptp(centres, axis=-1) > 128)
    if vivid.any():
        notes.append(f"{vivid.sum():,} coloured cells are dark, so they are walls.")
    if not walls.any():
        notes.append("It has no wall: only what is darker than mid-grey is one.")
    if Path(path).suffix.lower() == ".pgm" and os.path.isfile(Path(path).with_suffix(".yaml")):
        notes.append("If this is a ROS map, name its .yaml file, which has its thresholds.")
    return ~walls, notes


def _pixels(path: PathName) -> tuple[Image.Image, Image.Image]:
    """The picture as it is shown, in RGB, and its opacity. Its size is checked before decoding."""
    too_large = f"over the limit of {_MOST_PIXELS:,} pixels; scale it down"
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow warns of large pictures and of odd metadata.
        try:
            image: Image.Image = Image.open(file, formats=_FORMATS)
            if image.width * image.height > _MOST_PIXELS:
                raise InputError(f"it claims {image.width:,}×{image.height:,} pixels, {too_large}")
            check_memory(40 * image.width * image.height, "decoding it")
            image = ImageOps.exif_transpose(image) or image
            if image.mode.startswith(("I", "F")):  # Pillow would clip these, and not scale them.
                values = np.asarray(image, np.float32)
                white = next((top for top in (1, 255) if values.max() <= top), 65535)
                image = Image.fromarray(
                    np.clip(values * (255 / white), 0, 255).round().astype("u1")
                )
            image = image.convert("RGBA")
        except Image.DecompressionBombError:
            raise InputError(f"it claims a size {too_large}") from None
        except (InputError, MemoryError):
            raise
        except Exception:  # Each of Pillow's decoders has errors of its own.
            raise InputError(
                "it is truncated, damaged, or not a PNG, JPEG, GIF, BMP, PGM, TIFF or WebP picture"
            ) from None
    return image.convert("RGB"), image.getchannel("A")


def read_ros_map(path: PathName, cell_size: float | None) -> tuple[Array, list[str]]:
    """(height, width) which cells are free, and notes. `cell_size` is in metres.

    A cell is free if none of its pixels is occupied, and most are known to be free.
    """
    header = read_yaml(path)
    resolution = _value(header, "resolution", lambda v, name: number(v, name, positive=True))
    occupancy = _occupancy(header, path)
    occupied_above = _value(header, "occupied_thresh", probability, 0.65)
    free_below = _value(header, "free_thresh", probability, 0.196)
    if free_below > occupied_above:
        raise InputError(
            f"line {header.lines.get('free_thresh', 1)}: free_thresh is above occupied_thresh"
        )
    occupied = occupancy > occupied_above
    free = occupancy < free_below
    if cell_size is not None:
        if cell_size < resolution * (1 - 1e-6):
            raise InputError(f"cell_size {cell_size:g} m is below its resolution, {resolution:g} m")
        if cell_size > resolution * min(free.shape) * 2:
            height, width = np.multiply(free.shape, resolution)
            raise InputError(f"cell_size is in metres, and the map has {width:g}×{height:g} m")
        lattice = blocks.lattice_of(free.shape, max(cell_size / resolution, 1))
    elif resolution >= _ROBOT_SIZED:
        lattice = blocks.lattice_of(free.shape, 1)
    elif (found := blocks.find_lattice(~free, crisp=False)) and (
        found.size * resolution >= _ROBOT_SIZED
    ):
        lattice = found
    else:
        raise InputError(
            f"this ROS map has pixels of {resolution:g} m. Give the side of a cell, the room that "
            f"one robot takes, in metres {_HOW}"
        )
    clear = lattice.shares(occupied) == 0
    known = lattice.shares(free) > 0.5
    notes = [f"A cell is {lattice.size * resolution:.4g} m wide, at {resolution:g} m a pixel."]
    if unknown := int((clear & ~known).sum()):
        notes.append(f"{unknown:,} cells are unknown, so they are walls.")
    return clear & known, notes


def _value(header: YamlMap, key: str, checked: Any, default: Any = None) -> Any:
    if key not in header:
        if default is None:
            raise InputError(f"a ROS map needs the key {key}")
        return default
    value = header[key]
    with located(f"line {header.lines[key]}"):
        if isinstance(value, str) and key not in ("image", "mode"):  # A number in quotes.
            value = to_number(value, key)
        return checked(value, key)


def _occupancy(header: YamlMap, path: PathName) -> Array:
    """Each pixel's probability of being occupied, as map_server has it; NaN where unknown."""

    def flag(value: object, name: str) -> bool:
        if value not in (0, 1):
            raise InputError(f"{name} must be 0 or 1, not {value!r:.40}")
        return bool(value)

    def picture(name: object, _: str) -> tuple[Image.Image, Image.Image]:
        file = beside(path, str(name))
        if not os.path.isfile(file):  # map_saver writes the path on the robot's own machine.
            file = beside(path, file.name)
        with located(file):
            return _pixels(file)

    modes = ("trinary", "scale", "raw")
    mode = _value(header, "mode", lambda value, name: one_of(value, name, modes), "trinary")
    negate = _value(header, "negate", flag, False)
    colours, opacity = _value(header, "image", picture)
    shade = np.asarray(colours).mean(axis=-1)
    if mode == "raw":  # Percentages.
        occupancy = np.where(shade <= 100, shade / 100, np.nan)
    else:
        occupancy = shade / 255 if negate else (255 - shade) / 255
    return np.where(np.asarray(opacity) == 255, occupancy, np.nan)
