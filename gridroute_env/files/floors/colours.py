"""The colours of a drawing: which are dark, which a legend names, and how messages list them."""

import numpy as np

from designer.toolkit import Array
from gridroute_env.files.floors.options import LEGEND, Legend
from gridroute_env.pictures.surfaces.themes import hex_of

_ALIKE = 32  # Levels of 255 in any channel. Compression moves a colour by less.
_VIVID = 40  # Levels between a colour's highest and lowest channel.
_LISTED = 6
_WHITE = (255, 255, 255)
_BLACK_AND_WHITE = [(0, 0, 0), _WHITE]


def is_dark(colours: Array) -> Array:
    """Which of (…, 3) colours are darker than mid-grey."""
    return colours @ np.array([299, 587, 114]) < 127_500


def is_vivid(colours: Array) -> Array:
    """Which of (…, 3) colours are no grey."""
    return np.ptp(colours, axis=-1) > _VIVID


def entries(colours: Array, legend: Legend, crisp: bool) -> Array:
    """For (…, 3) colours, the index of the legend's nearest; -1 where none is alike.

    In a `crisp` drawing, a colour that occurs exactly stands for no other.
    """
    found = np.full(colours.shape[:-1], -1, np.int16)
    nearest = np.full(found.shape, _ALIKE + 1, np.int16)
    # Black and white compete, so that a pale entry does not take the paper.
    for k, colour in enumerate([*legend, *_BLACK_AND_WHITE] if legend else []):
        distance = _distance(colours, colour)
        closer = distance < nearest
        if crisp and k < len(legend) and not distance.all():
            closer &= distance == 0
        found[closer] = k if k < len(legend) else -1
        nearest[closer] = distance[closer]
    return found


def _distance(colours: Array, colour: tuple[int, ...]) -> Array:
    return np.abs(colours.astype(np.int16) - np.array(colour, np.int16)).max(axis=-1)


def census(colours: Array) -> list[tuple[str, int]]:
    """The commonest of (k, 3) colours, each with the number of those that are alike."""
    packed, counts = np.unique(colours.astype(int) @ [1 << 16, 1 << 8, 1], return_counts=True)
    distinct = packed[:, None] >> np.array([16, 8, 0]) & 255
    found: list[tuple[str, int]] = []
    while counts.any() and len(found) < _LISTED:
        commonest = tuple(distinct[counts.argmax()])
        alike = _distance(distinct, commonest) <= _ALIKE
        found.append((hex_of(commonest), int(counts[alike].sum())))
        counts[alike] = 0
    return found


def listed(found: list[tuple[str, int]]) -> str:
    """A census in words."""
    return ", ".join(f"{code} ({cells:,} cell{'s' * (cells > 1)})" for code, cells in found)


def unused(legend: Legend, used: Array, colours: Array) -> list[str]:
    """A warning of the entries whose index is not in `used`. The cells have (k, 3) `colours`."""
    absent = [hex_of(colour) for k, colour in enumerate(legend) if k not in used]
    if not absent:
        return []
    present = listed(census(colours)) or "none"
    return [f"No cell has the legend's {', '.join(absent)}. Its colours are: {present}."]


def among_walls(shades: Array, walls_are_named: bool) -> list[str]:
    """A warning of the colours among (k, 3) walls, which may be stations."""
    vivid = census(shades[is_vivid(shades)])
    if not vivid or (len(census(shades)) == 1 and not walls_are_named):
        return []
    return [
        f"These colours are dark, so they are walls: {listed(vivid)}. To make one a mark, "
        f"or to keep it a wall (#), name it in {LEGEND}."
    ]


def among_free(shades: Array, paper: tuple[int, ...] = _WHITE) -> list[str]:
    """A warning of the colours among (k, 3) free cells, which may be racks."""
    light = census(shades[_distance(shades, paper) > _ALIKE])
    if not light:
        return []
    return [
        f"These colours are light, so they are free: {listed(light)}. To make one a wall (#) or a "
        f"mark, or to keep it free (.), name it in {LEGEND}."
    ]


def paper_of(shades: Array) -> tuple[int, ...]:
    """The background among (k, 3) free cells: white if there is any, or else the commonest."""
    if not len(shades) or (_distance(shades, _WHITE) <= _ALIKE).any():
        return _WHITE
    return tuple(bytes.fromhex(census(shades)[0][0][1:]))
