"""The pixels of a ROS map, as Nav2's map server reads them from Jazzy on."""

import math
import os
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from designer import InputError
from designer.toolkit import Array, number, one_of, probability
from gridroute_env.files.floors.pixels import read_pixels
from gridroute_env.files.text.reading import PathName, beside, located, to_number
from gridroute_env.files.text.yaml_file import YamlMap, read_yaml

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
_UNSEEN = 205  # The grey in which the map saver writes what is unknown.
_HIGH_COST = 50
_MODES = ("trinary", "scale", "raw")


class Occupancy(NamedTuple):
    """A ROS map in pixels.

    Attributes:
        resolution: the side of a pixel in metres.
        costs: (height, width) `UNKNOWN`, or from `FREE` to `OCCUPIED`.
        unseen: (height, width) the saver's unknown grey, where the thresholds make it passable.
        high_cost: the least cost at which a free pixel is in doubt.
        warnings: of the picture itself.
        origin: x, y and yaw of the picture's bottom left corner, if the file gives three numbers.
    """

    resolution: float
    costs: Array
    unseen: Array
    high_cost: int
    warnings: list[str]
    origin: Array | None


def read_occupancy(path: PathName) -> Occupancy:
    """The map whose .yaml is `path`."""
    header = read_yaml(path)
    resolution = _value(header, "resolution", lambda v, name: number(v, name, positive=True))
    mode = _value(header, "mode", lambda value, name: one_of(value, name, _MODES), "trinary")
    negate = _value(header, "negate", _flag, False)
    image = _value(header, "image", lambda name, _: _image(path, str(name)))
    occupied_from = _value(header, "occupied_thresh", _threshold, 0.65)
    free_up_to = _value(header, "free_thresh", _threshold, 0.196)
    if free_up_to > occupied_from:
        raise InputError(
            f"line {header.lines.get('free_thresh', 1)}: free_thresh is above occupied_thresh"
        )
    grey = np.asarray(image.convert("L"))
    costs = _costs_of_greys(mode, negate, free_up_to, occupied_from)[grey]
    if mode != "raw":
        costs[np.asarray(image.getchannel("A")) < 255] = UNKNOWN
    passable = (costs >= FREE) & (costs < OCCUPIED)
    unseen = passable & (grey == _UNSEEN)
    if (seen := passable & ~unseen).any() and unseen.any():
        # Grey that walls part from all that was seen is the outdoors, or the inside of a shelf.
        reached = ndimage.binary_propagation(seen, mask=passable)
        costs[unseen & ~reached] = UNKNOWN
        unseen &= reached
    high_cost = _HIGH_COST
    if mode == "raw":  # Its costs are not scaled to begin at free_thresh.
        high_cost = min(max(math.ceil(round(100 * free_up_to, 6)), 1), _HIGH_COST)
    warnings = []
    if image.info.get("white") == 65535 and grey.max() < (2 if mode == "raw" else 128):
        warnings.append(
            "Its picture has 16 bits a pixel, so white is 65,535, and all its values are far "
            "below that. Save it with 8 bits."
        )
    return Occupancy(resolution, costs, unseen, high_cost, warnings, _origin(header, warnings))


def _origin(header: YamlMap, warnings: list[str]) -> Array | None:
    """A faulty one is no error, since only route graphs need it."""
    if "origin" not in header:
        return None
    with suppress(TypeError, ValueError):
        origin = np.array([float(value) for value in header["origin"]])
        if origin.shape == (3,) and np.isfinite(origin).all():
            return origin
    warnings.append("Its origin is not [x, y, yaw], so a route graph will not be in its frame.")
    return None


def _costs_of_greys(mode: str, negate: bool, free_up_to: float, occupied_from: float) -> Array:
    """(256,) the cost of each grey."""
    greys = np.arange(256)
    if mode == "raw":  # Percentages.
        costs = np.where((greys > 0) & (greys / 100 >= occupied_from), OCCUPIED, greys)
        return np.where(greys <= 100, costs, UNKNOWN).astype(np.int8)
    # The server compares in single precision, which decides a grey that lies on a threshold.
    shade = greys.astype(np.float32) / np.float32(255)
    occupancy = shade if negate else np.float32(1) - shade
    low, high = np.float32(free_up_to), np.float32(occupied_from)
    between: Any = UNKNOWN
    if mode == "scale":
        between = np.round(100 * (occupancy - low) / max(float(high - low), 1e-6))
    costs = np.select([occupancy <= low, occupancy >= high], [FREE, OCCUPIED], between)
    return costs.astype(np.int8)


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


def _threshold(value: Any, name: str) -> float:
    return 1.0 if value == 1 else probability(value, name)


def _flag(value: object, name: str) -> bool:
    if value not in (0, 1):
        raise InputError(f"{name} must be 0 or 1, not {value!r:.40}")
    return bool(value)


def _image(path: PathName, name: str) -> Image.Image:
    file = beside(path, name)
    if not os.path.isfile(file):  # The saver writes the path on the robot's own machine.
        file = beside(path, file.name)
    with located(file):
        return read_pixels(file, as_stored=True)
