"""The prices and the announced routes of an episode, for pictures of it."""

from functools import cached_property
from typing import Any

import numpy as np

from designer.toolkit import Array, frozen
from gridroute_env.pictures.scenes.changing import Announcements, LivePrices
from gridroute_env.sim.guidance import Guidance
from gridroute_env.sim.live_guidance import LiveGuidance
from gridroute_env.sim.worlds import Worlds

_MOST_FRAMES, _MOST_PRICES = 128, 2e7
_MOST_MOVES = 1e7  # Of announced routes. Beyond it, only the first robots' are kept.


class PriceLog:
    """Follows the first of `worlds` from the start of an episode, within bounded memory."""

    def __init__(self, worlds: Worlds) -> None:
        self._worlds = worlds
        self._guidance = worlds.guidance
        self._frames: dict[int, Array] = {}
        self._stride = 1
        self._first_costs = worlds.costs
        self._routes: list[Announcements] = []
        self._robots = worlds.scenario.num_agents
        self._moves = 0
        self.note(0)

    def note(self, step: int) -> None:
        """Take note of what holds from `step` on. A later note of the same step replaces it."""
        guidance = self._worlds.guidance
        posted = guidance.costs is not self._guidance.costs
        if posted and not self._frames:  # Fixed prices have held up to now.
            self._note_prices(0, self._guidance)
        if posted or (not guidance.fixed and step % self._stride == 0):
            self._note_prices(step, guidance)
        self._guidance = guidance
        if isinstance(guidance, LiveGuidance):
            self._note_routes(step, *guidance.announced())

    def note_posting(self, step: int) -> None:
        """`note`, if new costs have been posted since the last one."""
        if self._worlds.guidance is not self._guidance:
            self.note(step)

    @cached_property
    def _unit(self) -> float:
        """The median fixed price. It keeps the prices within the range of float16."""
        return abs(float(np.median(self._first_costs.b))) or 1.0

    def _note_prices(self, step: int, guidance: Guidance) -> None:
        prices = guidance.prices.mean(axis=0)
        self._frames[step] = np.clip(prices / self._unit, 1e-4, 6e4).astype(np.float16)
        if len(self._frames) > np.clip(_MOST_PRICES // len(prices), 2, _MOST_FRAMES):
            self._frames = dict(list(self._frames.items())[::2])
            self._stride *= 2

    def _note_routes(self, step: int, who: Array, lengths: Array, links: Array) -> None:
        moves = self._worlds.scenario.grid.link_action[links].astype(np.uint8)
        routes = Announcements(np.full(len(who), step), who, lengths, moves)
        self._routes.append(_of_first(routes, self._robots))
        self._moves += len(self._routes[-1].moves)
        if self._moves > _MOST_MOVES:
            self._robots //= 2
            self._routes = [_of_first(_joined(self._routes), self._robots)]
            self._moves = len(self._routes[0].moves)

    def fields(self) -> dict[str, Any]:
        """Those of a `Rollout`: none if the prices have stood still."""
        fields: dict[str, Any] = {}
        if self._frames:
            frames = np.array(list(self._frames)), np.array(list(self._frames.values()))
            fields["live_prices"] = LivePrices(*map(frozen, frames))
        if self._routes:
            fields["announced"] = Announcements(*map(frozen, _joined(self._routes)))
        return fields


def up_to(fields: dict[str, Any], last: int) -> dict[str, Any]:
    """`PriceLog.fields` for the steps up to `last`."""
    cut = dict(fields)
    if frames := fields.get("live_prices"):
        cut["live_prices"] = LivePrices(*(part[frames.steps <= last] for part in frames))
    if routes := fields.get("announced"):
        cut["announced"] = _only(routes, routes.steps <= last)
    return cut


def _joined(routes: list[Announcements]) -> Announcements:
    return Announcements(*map(np.concatenate, zip(*routes, strict=True)))


def _of_first(routes: Announcements, robots: int) -> Announcements:
    return _only(routes, routes.agents < robots)


def _only(routes: Announcements, kept: Array) -> Announcements:
    steps, agents, lengths, moves = routes
    return Announcements(steps[kept], agents[kept], lengths[kept], moves[kept.repeat(lengths)])
