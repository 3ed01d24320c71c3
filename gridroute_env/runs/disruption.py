"""What a scenario's incidents cost, against the same runs without them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from designer.toolkit import Array
from gridroute_env.runs.simulator import Run
from gridroute_env.runs.statistics import Estimate, estimate
from gridroute_env.runs.tables import plain
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.units import duration_text
from gridroute_env.sim.dispatch.orders import orders_of

_RECOVERED = 0.9  # Of the throughput without incidents.
_WINDOW_GOALS = 400  # Over all runs. Chance moves such a count by about 5%.
_FEW_ORDERS, _OF_PEAK = 0.5, 0.1  # An extra backlog within either of these has been worked off.


@dataclass(frozen=True)
class Disruption:
    """Means over the runs. docs/incidents.md says what each is.

    Attributes:
        loss: the goals that were not reached or, for timed orders, the steps added to each
            finished one.
        share: the loss, as a share of the figure without incidents.
        during: the throughput while some incident lasted, as a share of that without.
        recovery: the most steps from the end of an incident until the fleet had recovered, or
            `None` if it had not when the runs ended.
        is_over: whether the incidents ended before the runs did.
    """

    scenario: Scenario
    loss: Estimate
    share: float | None
    during: float | None
    late: float
    unserved: float
    recovery: int | None
    is_over: bool

    def as_dict(self) -> dict[str, Any]:
        """As report.json holds it."""
        loss = self.loss.named("service_time_added" if self.scenario.is_timed else "goals_lost")
        figures = {
            "loss_share": self.share,
            "throughput_share_during": self.during,
            "late": self.late,
            "unserved": self.unserved,
            "recovery_steps": self.recovery,
        }
        return {"incidents": loss | figures}

    def cells(self) -> dict[str, str]:
        """The rows of a table."""
        share = "" if self.share is None else f" ({self.share:z.1%})"
        if self.scenario.is_timed:
            rows = {"service time added by incidents": self._added + share}
        else:
            rows = {"goals lost to incidents": self.loss.text("z,.0f") + share}
        rows["  throughput kept meanwhile"] = "–" if self.during is None else f"{self.during:.0%}"
        rows["  tasks late"] = plain(round(self.late, 1))
        rows["  tasks unserved"] = plain(round(self.unserved, 1))
        rows["  time to recover"] = self._recovery
        return rows

    @property
    def sentence(self) -> str:
        """The loss and the time to recover."""
        cost = f"cost {max(self.share or 0, 0):.1%} of the goals"
        if self.scenario.is_timed:
            cost = f"add {self._added} to a finished order"
        late, unserved = (plain(round(tasks, 1)) for tasks in (self.late, self.unserved))
        if self.recovery is not None:
            end = f"the fleet recovers {f'in {self._recovery}' if self.recovery else 'at once'}"
        else:
            end = "the fleet does not recover" if self.is_over else "last to the end"
        return (
            f"The incidents leave {unserved} tasks of a run unserved, and make {late} late. "
            f"They {cost}, and {end}."
        )

    @property
    def _added(self) -> str:
        added = self.loss.mean
        return "−" * (added < 0) + duration_text(round(abs(added), 1), self.scenario.units)

    @property
    def _recovery(self) -> str:
        if self.recovery is not None:
            return duration_text(self.recovery, self.scenario.units)
        return "not by the end" if self.is_over else "still going on"


def disruption_of(
    runs: Sequence[Run], undisturbed: Sequence[Run], scenario: Scenario
) -> Disruption | None:
    """For `runs` and their twins without incidents; `None` if none began before they ended."""
    steps = max(run.steps for run in runs)
    is_on = np.zeros(steps + 1, bool)
    for incident in scenario.incidents:
        is_on[min(incident.start, steps) : min(incident.end, steps)] = True
    if not is_on.any():
        return None
    both = runs, undisturbed
    reached, usual = (_by_step(some, "reached", steps) for some in both)
    if scenario.is_timed:
        losses, without = np.array(list(map(_added_time, runs, undisturbed))).T
    else:
        losses, without = (usual - reached).sum(axis=1), usual.sum(axis=1)
    during, usually = (counts[:, is_on[:-1]].sum() for counts in (reached, usual))

    # Each spell of incidents must be recovered from, though that may take until after the next.
    ends = np.flatnonzero(is_on[:-1] & ~is_on[1:]) + 1
    if scenario.is_timed:
        done, usually_done = (_by_step(some, "orders", steps).mean(axis=0) for some in both)
        is_back = _has_caught_up(np.cumsum(usually_done - done))
    else:
        is_back = _is_up_to_speed(reached.sum(axis=0), usual.sum(axis=0))
    waits = [np.flatnonzero(is_back[end:] & ~is_on[end:-1])[:1] for end in ends]
    return Disruption(
        scenario,
        loss=estimate(losses),
        share=float(losses.mean() / without.mean()) if without.mean() else None,
        during=float(during / usually) if usually else None,
        late=float(np.mean([run.late for run in runs])),
        unserved=float(np.mean([run.unserved for run in runs])),
        recovery=int(np.concatenate(waits).max()) if all(map(len, waits)) else None,
        is_over=bool(ends[-1] < steps),
    )


def _added_time(run: Run, undisturbed: Run) -> tuple[float, float]:
    """Over the orders that both runs finished: the mean time that was added, and the usual one."""
    one, other = (orders_of(each.tasks, each.steps) for each in (run, undisturbed))
    shared = min(len(one.times), len(other.times))
    done = np.flatnonzero(one.is_done[:shared] & other.is_done[:shared])
    times, usual = (orders.times[done].sum() / max(len(done), 1) for orders in (one, other))
    return times - usual, usual


def _by_step(runs: Sequence[Run], name: str, steps: int) -> Array:
    """(runs, steps) one of their counts. A log's runs differ in length."""
    counts = (getattr(run.counts, name)[:steps] for run in runs)
    return np.array([np.pad(own, (0, steps - len(own))) for own in counts])


def _has_caught_up(behind: Array) -> Array:
    """(steps,) whether the orders by which the fleet is `behind` have been worked off."""
    return behind <= np.maximum(_FEW_ORDERS, _OF_PEAK * np.maximum.accumulate(behind))


def _is_up_to_speed(reached: Array, usual: Array) -> Array:
    """(steps,) whether the goals of a window from each step on are nearly the `usual` ones."""
    window = math.ceil(_WINDOW_GOALS / max(usual.mean(), 1e-9))
    ends = np.minimum(np.arange(len(usual)) + window, len(usual))
    sums = (np.append(0, np.cumsum(counts)) for counts in (reached, usual))
    goals, usual_goals = (total[ends] - total[:-1] for total in sums)
    return goals >= _RECOVERED * usual_goals
