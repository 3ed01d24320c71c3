"""A sweep's rows on disk. None is lost, even while a spreadsheet holds the file."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from designer import InputError
from gridroute_env.files.text.sheet import Sheet
from gridroute_env.scenarios.settings import FIRST_SETTINGS, SETTINGS

METRICS = ("collisions", "opposing_traffic", "total_length", "total_cost", "margin", "nash_gap")
# A "spread" is half of the 95% interval. "Settled" is the rate of the long run. "In time" is
# the share of the orders that keep the limit of a sizing.
FLEET_METRICS = (
    "throughput",
    "spread",
    "orders",
    "settled",
    "settled_spread",
    "waits",
    "locked_up",
    "collapsed",
    "starved",
    "service_mean",
    "service_p95",
    "in_time",
    "in_time_spread",
    "in_time_hardest",
)
FLEET_SIDES = ("before", "flat", "after")  # "flat" only where the scenario has its own prices.


def _by_side(metrics: tuple[str, ...], sides: tuple[str, ...] = ("before", "after")) -> list[str]:
    return [f"{side}_{metric}" for metric in metrics for side in sides]


SIGNS_OF_TROUBLE = _by_side(("locked_up", "collapsed", "starved"), FLEET_SIDES)
COLUMNS = (
    *("scenario", "agents", "seed"),
    *FIRST_SETTINGS,
    *("status", "converged", "message", "updates", "seconds"),
    *_by_side(METRICS),
    "key",
)
# A new table of fleets has those of these that its first rows fill.
_FLEET_COLUMNS = (
    *("scenario", "agents", "seed"),
    *_by_side(FLEET_METRICS[:1], FLEET_SIDES),
    *("gain", "policy", "runs", "steps"),
    *_by_side(FLEET_METRICS[1:], FLEET_SIDES),
    *(name for name in SETTINGS if name != "policy"),
    *("status", "converged", "message", "updates", "seconds", "key"),
)
# A table gets these when one of its rows has a value for them.
_ALL_COLUMNS = tuple(dict.fromkeys([*COLUMNS, *_FLEET_COLUMNS]))
Row = dict[str, Any]


def pending(path: Path) -> Path:
    """Where rows wait while the table at `path` cannot take them."""
    return path.with_name(f"{path.name}.pending")


class SweepTable:
    """The CSV at `path`, and its `rows` by key.

    `of_fleets` chooses the columns of a new one. A row that is done stays, unless we `overwrite`.
    """

    def __init__(self, path: Path, of_fleets: bool = False, overwrite: bool = False) -> None:
        self.path = path
        self._pending = pending(path)
        self._of_fleets = of_fleets
        self._overwrite = overwrite
        self.rows = _open(path).rows()
        self._ended = _open(self._pending).rows()  # All that this sweep must get into the file.
        self._unsaved = set(self._ended)
        self._warned = False
        self.rows |= self._ended

    def add(self, row: Row) -> None:
        """Record a run that has ended."""
        self._ended[row["key"]] = row
        self._unsaved.add(row["key"])
        self.save()

    def save(self, last: bool = False) -> None:
        """Merge our rows into the file as it stands: its owner may have edited it."""
        if not self._ended:
            return
        try:
            self.rows |= self._merged(self.path, list(self._ended))
            self._unsaved.clear()
        except InputError as error:
            self._set_aside(error, last)
        else:
            self._pending.unlink(missing_ok=True)

    def _set_aside(self, cause: InputError, last: bool) -> None:
        try:
            self.rows |= self._merged(self._pending, [k for k in self._ended if k in self._unsaved])
            words = f"finished runs wait in {self._pending}, and the next sweep adds them"
        except InputError:
            if last and self._unsaved:
                raise cause from None
            words = "finished runs are held in memory until it can be written"
        if self._unsaved and not self._warned:
            self._warned = True
            warnings.warn(
                f"{cause}; is it open in another program? Meanwhile {words}", stacklevel=1
            )

    def _columns(self) -> Sequence[str]:
        if not self._of_fleets:
            return COLUMNS
        rows = self._ended.values()
        filled = {name for row in rows for name, value in row.items() if value not in (None, "")}
        if "after_throughput" not in filled:  # The first runs failed. Keep the place for others.
            filled |= {"before_throughput", "after_throughput", "gain", "policy"}
        return [name for name in _FLEET_COLUMNS if name in filled]

    def _merged(self, path: Path, keys: list[str]) -> dict[str, Row]:
        sheet = _open(path, self._columns())
        there = sheet.rows()
        status = {key: there.get(key, {}).get("status") for key in keys}
        # A spreadsheet that saves an older copy drops rows which we had written.
        missing = [k for k in keys if k in self._unsaved or status[k] != self._ended[k]["status"]]
        missing = [key for key in missing if self._overwrite or status[key] != "done"]
        for key in missing:
            sheet.put(self._ended[key])
        if missing:
            sheet.save()
        return sheet.rows() if missing else there


def _open(path: Path, columns: Sequence[str] = COLUMNS) -> Sheet:
    return Sheet(path, columns, _ALL_COLUMNS)
