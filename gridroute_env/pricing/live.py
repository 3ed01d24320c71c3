"""The design of b and C together, which starts from a fixed design for the same fleet."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from designer import Costs, Progress
from designer.toolkit import STOPPED, Array, Callback
from gridroute_env.files.archives.packed_costs import pack_costs, unpack_costs
from gridroute_env.pricing.throughput import Judge, judge_mapper
from gridroute_env.runs.budget import steps_for_dwell, threads_for
from gridroute_env.runs.simulator import Simulator, live_work
from gridroute_env.scenarios.fleet import FLEET_STEPS
from gridroute_env.scenarios.live import FIXED, Live
from gridroute_env.scenarios.settings import DesignSettings
from gridroute_env.sim.guidance import turn_prices

# A candidate is a point in these coordinates. `lanes` is the power to which the fixed design's
# change of each price is raised. The others are logarithms, of a factor on the price of waiting
# and on each default weight of `Live`.
_NAMES = ("lanes", "wait", "head_on", "congestion", "stuck", "reach", "every")
_SPREAD = np.array([0.25, 0.5, 0.6, 0.6, 0.7, 0.6, 0.4])
_LOW = np.array([0.0, -1.5, -5.0, -5.0, -5.0, -2.0, -0.7])  # More searches would take too long.
_HIGH = np.array([1.5, 2.0, 2.0, 3.0, 3.0, 2.5, 3.0])
# Where the search begins, the most promising first: `lanes`, and then the factors.
_RECIPES = np.array(
    [
        (0.8, 2.0, 1.0, 2.5, 4.0, 3.0, 1.3),  # Round the jams of moving demand.
        (1.0, 1.0, 0.2, 0.4, 0.5, 1.0, 1.5),  # A light touch on good lanes.
        (0.3, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0),  # The lanes form by themselves.
        (0.4, 2.0, 1.0, 2.5, 4.0, 3.0, 1.3),
        (1.0, 1.0, 0.5, 1.0, 1.0, 1.0, 1.0),
        (0.0, 2.0, 2.0, 2.0, 1.0, 1.0, 1.0),
    ]
)
_PAIRS = 3  # In a generation. The two of a pair lie on opposite sides of the centre.
_WORK, _FEWEST, _MOST = 5e8, 12, 96  # The default: under two minutes more on two cores.
_FIRST_SEED = 2**32  # Smaller seeds are fresh for a test.
_SHARE_OF_FIXED = 0.6  # Of the whole work, for a progress bar.


class Found(NamedTuple):
    """Prices, and how their design went."""

    costs: Costs
    history: tuple[float, ...]
    message: str
    live: Live | None = None


class Trial(NamedTuple):
    """One run of a candidate. A `point` of `None` is the fixed design."""

    point: Array | None
    seed: int


@dataclass(frozen=True, eq=False)
class LiveJudge:
    """Scores a candidate by the one run of `judge`."""

    judge: Judge
    fixed: Costs
    price_bounds: tuple[float, float]

    def prices(self, point: Array | None) -> tuple[Costs, Live]:
        """The b and the C of a candidate. Frozen prices stay, and the others keep their bounds."""
        if point is None:
            return self.fixed, FIXED
        scenario, motion = self.judge.links.scenario, self.judge.links.motion
        low, high = self.price_bounds
        factors = dict(zip(_NAMES[1:], np.exp(point[1:]).tolist(), strict=True))

        def blend(own: Any, designed: Any, factor: float = 1.0) -> Array:
            own = np.where(own > 0, own, designed)
            change = np.divide(designed, own, out=np.ones(np.shape(own)), where=own > 0)
            bounds = np.minimum(low, designed), np.maximum(high, designed)
            return np.clip(factor * own * change ** point[0], *bounds)

        both = scenario.costs, self.fixed
        own_waits, fixed_waits = (one.b.mean() if one.waits is None else one.waits for one in both)
        own_turns, fixed_turns = (turn_prices(motion, one) for one in both)
        costs = Costs(
            blend(scenario.costs.b, self.fixed.b),
            self.fixed.terms,
            waits=blend(own_waits, fixed_waits, factors.pop("wait")),
            turns=blend(own_turns, fixed_turns) if scenario.turning else None,
        )
        weights: dict[str, Any] = {
            name: float(f"{getattr(Live(), name) * factor:.3g}") for name, factor in factors.items()
        }
        weights["every"] = round(weights["every"])
        return costs.for_game(scenario.game), Live(**weights)

    def __call__(self, trial: Trial) -> tuple[float, Array]:
        """The score, and the crossings of each open link in a step."""
        costs, live = self.prices(trial.point)
        (run,) = self.judge.play(replace(self.judge.setup, costs=costs, live=live), trial.seed)
        open_links = self.judge.links.scenario.layout.open_links
        return self.judge.score([run]), run.counts.crossings[open_links] / self.judge.steps


class LiveSearch:
    """An evolution strategy with mirrored samples, which ends in a race against C = 0.

    The trials of a round share their seeds, and so their tasks. They depend only on the scores of
    earlier rounds, so a list of scores is a whole checkpoint.
    """

    def __init__(self, candidates: int, seed: int) -> None:
        recipes = _RECIPES[: max(candidates, 2)]
        self._recipes = np.column_stack([recipes[:, 0], np.log(recipes[:, 1:])])
        self._generations = max(round((candidates - len(recipes)) / (2 * _PAIRS)), 0)
        self._heats = int(np.clip(candidates // 10, 2, 8))
        self._seed = seed
        self.candidates = len(recipes) + 2 * _PAIRS * self._generations
        self.trials = 1 + self.candidates + 3 * self._heats
        self.scores: list[float] = []
        self._winner: tuple[Array | None, float] | None = None

    @property
    def best(self) -> tuple[Array | None, float]:
        """The race's winner and its score or, until there is one, the best of the first round."""
        first_round = [None, *self._recipes]
        return self._winner or _best_of(first_round, self.scores[: len(first_round)])

    def rounds(self) -> Iterator[list[Trial]]:
        """Each round's trials. Append their scores to `scores` before asking for the next."""
        random = np.random.default_rng([self._seed, len(_NAMES)])

        def seed() -> int:
            return int(random.integers(_FIRST_SEED, 2**62))

        recipes = self._recipes
        shared = seed()
        yield [Trial(point, shared) for point in (None, *recipes)]
        leader, runner_up = recipes[np.argsort(self.scores[1 : len(recipes) + 1])[::-1][:2]]

        centre = leader
        done = len(recipes) + 1
        for generation in range(self._generations):
            spread = _SPREAD * (1 - generation / self._generations / 2)
            steps = spread * random.standard_normal((_PAIRS, len(_NAMES)))
            points = np.clip(centre + np.vstack([steps, -steps]), _LOW, _HIGH)
            shared = seed()
            yield [Trial(point, shared) for point in points]
            better_half = np.argsort(self.scores[done : done + len(points)])[::-1][:_PAIRS]
            centre = np.average(points[better_half], axis=0, weights=np.arange(_PAIRS, 0, -1))
            done += len(points)

        field = [None, leader, centre if self._generations else runner_up]
        seeds = [seed() for _ in range(self._heats)]
        yield [Trial(point, heat) for point in field for heat in seeds]
        heats = np.reshape(self.scores[done:], (len(field), -1))
        self._winner = _best_of(field, heats.mean(axis=1))


def _best_of(points: list[Any], scores: Any) -> tuple[Array | None, float]:
    winner = int(np.argmax(scores))  # A tie falls to the fixed design.
    return points[winner], float(scores[winner])


def check_fits(judge: Judge) -> None:
    """Refuse now, and not after the fixed design, live prices that do not fit in memory."""
    _live_simulator(judge)


def _live_simulator(judge: Judge) -> Simulator:
    return Simulator(replace(judge.setup, live=Live()))


def fixed_design_in(state: Mapping[str, Array] | None, judge: Judge) -> Found | None:
    """The fixed design, if `state` is a checkpoint from after it was finished."""
    if state is None or "live_scores" not in state:
        return None
    costs = unpack_costs(state, "fixed_", judge.links.scenario.game)
    return Found(costs, tuple(state["fixed_history"].tolist()), str(state["fixed_message"]))


def design_live(
    fixed: Found,
    judge: Judge,
    settings: DesignSettings,
    seed: int,
    resume: Mapping[str, Array] | None,
    mapper: Callable[..., Iterable[Any]] | None,
    callback: Callback,
    keep: Callable[[Found], None],
) -> Found:
    """The best b and C. `keep` is given the best so far after each trial, and before `callback`."""
    scenario = judge.links.scenario
    assert settings.effort and settings.price_bounds
    steps = max(min(judge.steps, FLEET_STEPS), steps_for_dwell(scenario))
    judge = replace(judge, steps=steps, runs=1)
    score = LiveJudge(judge, fixed.costs, settings.price_bounds)
    work = judge.setup.planner.step_work(scenario.num_agents) + live_work(scenario, Live())
    candidates = settings.effort * np.clip(_WORK / (judge.steps * work), _FEWEST, _MOST)
    search = LiveSearch(round(candidates), seed)
    if resume is not None and "live_scores" in resume:
        search.scores = resume["live_scores"].tolist()
    stored = pack_costs(fixed.costs, "fixed_")
    stored |= {"fixed_history": np.array(fixed.history), "fixed_message": np.array(fixed.message)}

    def found() -> Found:
        costs, live = score.prices(search.best[0])
        tried = search.scores[1 : 1 + search.candidates]
        message = f"the best of {len(fixed.history)} fixed and {len(tried)} live candidates"
        if not live:
            message = f"{fixed.message}; none of {len(tried)} with live prices did better"
        return Found(costs, (*fixed.history, *tried), message, live)

    threads = threads_for(_live_simulator(judge), np.inf)
    with judge_mapper(mapper, threads) as mapped:
        begun = 0
        for trials in search.rounds():
            todo = trials[len(search.scores) - begun :]
            begun += len(trials)
            for trial, (value, crossings) in zip(todo, mapped(score, todo), strict=True):
                search.scores.append(value)
                keep(so_far := found())
                costs = score.prices(trial.point)[0]
                share = len(search.scores) / search.trials
                progress = Progress(
                    iteration=len(so_far.history),
                    share_done=_SHARE_OF_FIXED + (1 - _SHARE_OF_FIXED) * share,
                    value=value,
                    best=search.best[1],
                    costs=Costs(costs.b[scenario.layout.open_links], **costs.node_prices),
                    sparse_flows=sparse.csr_array(crossings[None]),
                    checkpoint={**stored, "live_scores": np.array(search.scores)},
                )
                if callback(progress):
                    return so_far._replace(message=f"{STOPPED}: {so_far.message}")
    return found()


def before_live(progress: Progress) -> Progress:
    """The `progress` of a fixed design, as the first part of a live one."""
    return replace(progress, share_done=_SHARE_OF_FIXED * progress.share_done)
