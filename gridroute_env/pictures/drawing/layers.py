"""The layers of a picture, and what its panels share so that they can be compared."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np

from designer import InputError
from designer.toolkit import Array, choice
from gridroute_env.pictures.drawing.view import steering_for
from gridroute_env.pictures.scenes.scene import FEW_AGENTS, MANY_AGENTS, Scene
from gridroute_env.pictures.scenes.steering import Steering

LAYERS = ("routes", "desired routes", "traffic", "prices", "collisions", "waiting", "agents")
_SAMPLED_FRAMES = 9  # of live prices, for their scale


def first_layers(scenes: Sequence[Scene]) -> set[str]:
    """Those that are on until somebody chooses."""
    if scenes[0].updates:
        flows = "traffic" if scenes[0].stills[0].flows is None else "routes"
        return {"agents", "desired routes", "prices", flows}
    few = all(len(s.goals) <= (FEW_AGENTS if s.has_trails else MANY_AGENTS) for s in scenes)
    return {"agents", "desired routes", "prices", "collisions", *(["routes"] if few else [])}


def checked_layers(layers: str | Iterable[str]) -> set[str]:
    """`layers`, if they all exist."""
    if not isinstance(layers, Iterable):
        raise InputError(f"layers must be a list of names, not {layers!r}")
    names = [layers] if isinstance(layers, str) else layers
    chosen = {str(name).replace("-", " ") for name in names}
    for name in sorted(chosen):
        choice(name, "a layer", LAYERS)
    return chosen


class Scales:
    """One scale for each layer, over all `scenes`. Each is worked out when it is first needed."""

    def __init__(self, scenes: Sequence[Scene], steerings: Sequence[Steering]) -> None:
        self.scenes = scenes
        steerings = [one for one in steerings if not one.is_live]
        self.tolls = _union(one.span for one in steerings if one and one.levels is None)
        self.levels = _union(
            one.span for one in steerings if one.levels is not None and one.span[0] < one.span[1]
        )

    @cached_property
    def live(self) -> tuple[float, float]:
        """The span of live prices. A few frames' peaks go beyond it."""
        spans = []
        for scene in self.scenes:
            if scene.live_prices is not None:
                last = len(scene.live_prices.steps) - 1
                frames = np.unique(np.linspace(0, last, _SAMPLED_FRAMES).astype(int)).tolist()
                sampled = [steering_for(scene, None, frame).span for frame in frames]
                if uneven := [span for span in sampled if span[0] < span[1]]:
                    low, high = np.median(uneven, axis=0).tolist()
                    spans.append((low, high))
        return _union(spans)

    @cached_property
    def waiting(self) -> float:
        """The share with the fullest colour. The worst few cells go beyond it."""
        return max(_top(scene.waits) for scene in self.scenes)

    @cached_property
    def traffic(self) -> float:
        """The load with the widest line."""
        return max(max(_top(scene.load), 0 if scene.is_fleet else 2) for scene in self.scenes)

    def toll_shares(self, steering: Steering) -> Array:
        """(k,) for `steering.tolls`, from −1, the largest discount, to 1, the largest toll."""
        return steering.tolls[:, 4] / (max(-self.tolls[0], self.tolls[1]) or 1)

    def heat(self, layer: str, scene: Scene, steering: Steering) -> Array | None:
        """(n,) each cell's share of the fullest colour in "waiting" or in "prices", if any."""
        if layer == "waiting":
            return np.minimum(scene.waits / self.waiting, 1) if self.waiting else None
        low, high = self.live if steering.is_live else self.levels
        if steering.levels is None or steering.span[0] == steering.span[1] or low == high:
            return None
        return np.clip((steering.levels - low) / (high - low), 0, 1)


def heat_layer(layers: Collection[str]) -> str | None:
    """The floor shows one kind of heat at a time."""
    return next((name for name in ("waiting", "prices") if name in layers), None)


def _top(values: Array) -> float:
    used = values[values > 0]
    return float(np.quantile(used, 0.995, method="higher")) if len(used) else 0.0


def _union(spans: Iterable[tuple[float, float]]) -> tuple[float, float]:
    lows, highs = zip(*(list(spans) or [(0.0, 0.0)]), strict=True)
    return min(lows), max(highs)
