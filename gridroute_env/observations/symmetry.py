"""The eight ways to turn and mirror a window, and what each does to directions and actions."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from designer import InputError
from designer.toolkit import Array, kernel
from gridroute_env.observations.kernels import (
    CHANNELS,
    FIRST_COST,
    FIRST_HINT,
    GUIDED_CHANNELS,
    HEADINGS,
)
from gridroute_env.sim.motion import CLOCKWISE, COUNTER_CLOCKWISE, FACING

_NORTH = 3
_TURNING = CHANNELS + HEADINGS, GUIDED_CHANNELS + HEADINGS  # The channels of robots that turn.


def reorient(
    observations: ArrayLike,
    masks: ArrayLike,
    actions: ArrayLike,
    quarters: ArrayLike = 0,
    mirror: ArrayLike = False,
) -> tuple[Array, Array, Array]:
    """Windows, masks and actions as they would be on a turned and mirrored floor.

    >>> import gridroute_env as gr
    >>> shown = gr.demonstrations("fleet", fleet=4, steps=1, observation="window")
    >>> windows, masks, actions = shown[:]
    >>> gr.reorient(windows, masks, [0, 1, 3, 4], quarters=1)[2]  # Up becomes left.
    array([0, 3, 2, 1])

    Args:
        observations: (n, side, side, channels) of the kind "window" or "guided".
        masks: (n, actions) action masks, or any other number for each action.
        actions: (n,).
        quarters: the quarter turns counter-clockwise: one number for all windows, or (n,).
        mirror: whether left and right then change places: one answer for all, or (n,).
    """
    windows, masks = np.ascontiguousarray(observations, np.float32), np.asarray(masks)
    shape = windows.shape
    if (
        len(shape) != 4
        or shape[1] != shape[2]
        or shape[3] not in (CHANNELS, GUIDED_CHANNELS, *_TURNING)
    ):
        raise InputError(
            'observations must be (n, side, side, channels), of the kind "window" or "guided", '
            f"not {shape}"
        )
    sources = _sources_of_actions(shape[3] in _TURNING)
    count, choices = shape[0], sources.shape[1]
    if masks.shape != (count, choices):
        raise InputError(f"masks must be {(count, choices)} for these windows, not {masks.shape}")
    actions = _one_for_each(actions, "actions", count)
    if ((actions < 0) | (actions >= choices)).any():
        raise InputError(f"actions must be from 0 to {choices - 1}")
    is_mirrored = _one_for_each(mirror, "mirror", count) != 0
    quarters = _one_for_each(quarters, "quarters", count)
    if (np.abs(quarters) > 4).any():
        raise InputError("quarters counts quarter turns, from -4 to 4, and not degrees")
    symmetries = quarters % 4 + 4 * is_mirrored
    return (
        _reoriented(windows, symmetries),
        np.take_along_axis(masks, sources[symmetries], axis=1),
        np.argsort(sources)[symmetries, actions],
    )


def in_own_frames(windows: Array, headings: Array) -> Array:
    """(worlds, p, side, side, channels) windows, each turned so that its robot faces up."""
    quarters = (headings.astype(np.int64).ravel() - _NORTH) % 4
    return _reoriented(windows.reshape(-1, *windows.shape[2:]), quarters).reshape(windows.shape)


def _one_for_each(given: Any, name: str, count: int) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "biu" or values.shape not in ((), (count,)):
        raise InputError(f"{name} must be one whole number, or {count:,}, not {given!r:.60}")
    return np.broadcast_to(values.astype(np.int64), count)


def _reoriented(windows: Array, symmetries: Array) -> Array:
    """A symmetry is a number of quarter turns, plus 4 if a mirroring follows."""
    sources = _sources_in_window(*windows.shape[2:])
    flat = windows.reshape(len(windows), sources.shape[1])
    return _gathered(flat, sources, symmetries).reshape(windows.shape)


@kernel
def _gathered(rows: Array, sources: Array, symmetries: Array) -> Array:
    result = np.empty(rows.shape, np.float32)
    for i in range(len(rows)):
        source = sources[symmetries[i]]
        for k in range(len(source)):
            result[i, k] = rows[i, source[k]]
    return result


def _sources_of_headings() -> Array:
    """(8, 4) under each symmetry, the true heading of each that is shown."""
    shown = np.arange(HEADINGS)
    return np.array([(own + quarters) % 4 for own in (shown, 2 - shown) for quarters in range(4)])


@cache
def _sources_of_actions(turning: bool) -> Array:
    """(8, actions) under each symmetry, the true action of each that is shown."""
    sources = np.tile(np.arange(4 if turning else 5), (8, 1))
    if turning:
        sources[4:, [CLOCKWISE, COUNTER_CLOCKWISE]] = COUNTER_CLOCKWISE, CLOCKWISE
    else:
        sources[:, FACING] = FACING[_sources_of_headings()]
    return sources


@cache
def _sources_in_window(side: int, channels: int) -> Array:
    """(8, numbers) under each symmetry, where each number of a flattened window comes from."""
    turning = channels in _TURNING
    moves, actions = (_sources_of_actions(kind)[:, 1:] - 1 for kind in (False, turning))
    order = np.tile(np.arange(channels), (8, 1))
    order[:, FIRST_COST:CHANNELS] = FIRST_COST + moves
    if channels >= GUIDED_CHANNELS:
        order[:, FIRST_HINT : FIRST_HINT + actions.shape[1]] = FIRST_HINT + actions
    if turning:
        order[:, -HEADINGS:] = channels - HEADINGS + _sources_of_headings()
    places = np.arange(side * side * channels, dtype=np.uint32).reshape(side, side, channels)
    turned = [np.rot90(places, quarters) for quarters in range(4)]
    images = [*turned, *(image[:, ::-1] for image in turned)]
    return np.array([image[..., own].ravel() for image, own in zip(images, order, strict=True)])
