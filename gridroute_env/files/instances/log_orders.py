"""The order that each row of a log belongs to, and the time at which it is released."""

import re
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from designer import InputError
from gridroute_env.files.instances.log_columns import hinted_columns, optional_columns
from gridroute_env.files.instances.log_rows import is_blank
from gridroute_env.files.instances.log_times import Times, read_times
from gridroute_env.files.text.reading import on_line
from gridroute_env.files.text.table import Table
from gridroute_env.scenarios.units import DAY, HOUR, MINUTE

_CLOCK = re.compile(r"\d:\d\d")
_TIME_OF_DAY = re.compile(r"'?\d+:")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")  # A workbook's date comes with this.
_LONG_ORDER = 2 * HOUR  # From its first line to its last.
_ROUNDED = re.compile(r"(?i)\d[.,]\d+e\+\d+")
# Seconds, by a word in the heading of times that are numbers.
_UNITS = {"ms": 0.001, "min": MINUTE, "mins": MINUTE, "minutes": MINUTE, "h": HOUR, "hours": HOUR}
_SINCE_1970 = 1e8
_CHOOSE = 'columns = {time = "its heading"}'


class _Column(NamedTuple):
    """`texts` has its value in each entry."""

    heading: str
    texts: list[str]

    @property
    def has_clock(self) -> bool:
        return any(_CLOCK.search(_MIDNIGHT.sub("", text)) for text in self.texts)


class LogOrders:
    """Reads the entries on these `lines` of a log, whose header is row `top`.

    Attributes:
        ids: the order of each entry, if the log names any. One that names none is its own.
    """

    def __init__(
        self,
        table: Table,
        top: int,
        lines: list[int],
        named: dict[str, str],
        warn: Callable[[str], None],
    ) -> None:
        self._table = table
        self._header = table.rows[top]
        self._lines = lines
        self._named = named
        self._warn = warn
        self.ids = [
            name or f"line {line}"
            for column in self._columns("order")[:1]
            for line, name in zip(lines, self._checked(column), strict=True)
        ]
        if not self.ids:
            self._warn_of_unread("order", "each row is an order of its own")
        for rounded in [name for name in self.ids if _ROUNDED.fullmatch(name)][:1]:
            warn(
                f"A spreadsheet has rounded the order {rounded}, so several may share that number."
            )

    def times(self, day_first: bool | None) -> Times:
        """Those of the entries. One with no time has that of its order."""
        heading, texts = self._stamps()
        words = re.findall(r"[a-z]+", heading.lower())
        unit = next((_UNITS[word] for word in words if word in _UNITS), 1)
        orders = self.ids or self._lines
        known = {order: text for order, text in zip(orders[::-1], texts[::-1], strict=True) if text}
        by_line = {}
        for line, order, text in zip(self._lines, orders, texts, strict=True):
            if order not in known:
                raise InputError(f"line {line}: time is empty")
            by_line[line] = text or known[order]
        times = read_times(by_line, day_first, self._warn)
        if np.ptp(times.seconds) < DAY and not self._columns("date"):
            self._warn_of_unread("date", "all rows are taken as one day")
        is_epoch = times.seconds.min() > _SINCE_1970  # `read_times` has found its unit.
        times = times._replace(seconds=times.seconds * (1 if times.by_clock or is_epoch else unit))
        self._warn_of_long_orders(times.seconds.tolist())
        return times

    def _columns(self, column: str) -> list[_Column]:
        """Those that may be our `column`, the likeliest first."""
        with on_line(self._header.line):
            indices = optional_columns(column, self._header.cells, self._named)
        return self._at(indices)

    def _at(self, indices: list[int]) -> list[_Column]:
        cells = dict(self._table.rows) if indices else {}
        return [
            _Column(self._header.cells[k], ["".join(cells[n][k : k + 1]) for n in self._lines])
            for k in indices
        ]

    def _checked(self, column: _Column) -> list[str]:
        """Its texts, with nothing in place of signs such as "-" and "n/a"."""
        for text in column.texts:
            self._table.refuse_unsaved(text)
        return ["" if is_blank(text) else text for text in column.texts]

    def _stamps(self) -> _Column:
        """The column of the times, with the date put before each."""
        dates, times = self._columns("date")[:1], self._columns("time")
        dates = [date for date in dates if date not in times]
        if not (dates or times):
            raise InputError(
                f"line {self._header.line}: the header lacks time, by which tasks are released; "
                f"{_CHOOSE} names another column"
            )
        if "time" not in self._named:  # A column of bare numbers may hold durations.
            times = sorted(times + [d for d in dates if d.has_clock], key=lambda c: not c.has_clock)
        time, *others = times or dates
        if others:
            self._warn(
                f"The times are read from {time.heading!r}, and not from {others[0].heading!r}. "
                f"{_CHOOSE} chooses."
            )
        texts = self._checked(time)
        if not dates or dates[0] == time:
            return _Column(time.heading, texts)
        days = [re.sub(r"[ T]\d+:\d.*", "", text) for text in self._checked(dates[0])]
        if all(_TIME_OF_DAY.match(text) for text in texts if text):
            texts = [text and f"{day} {text}" for day, text in zip(days, texts, strict=True)]
        elif not time.has_clock:
            self._check_numbers_beside(dates[0].heading, days, texts)
        return _Column(time.heading, texts)

    def _check_numbers_beside(self, heading: str, days: list[str], texts: list[str]) -> None:
        """Times that are numbers take no date, so they must run on from one day to the next."""
        numbers: dict[str, list[float]] = {}
        for day, text in zip(days, texts, strict=True):
            if day and re.fullmatch(r"\d+[.,]?\d*", text):
                numbers.setdefault(day, []).append(float(text.replace(",", ".")))
        spans = {day: (min(values), max(values)) for day, values in numbers.items()}
        for (one, (low, high)), (other, (first, last)) in combinations(spans.items(), 2):
            if low <= last and first <= high:
                raise InputError(
                    f"the times are numbers, and those of {one} and of {other} overlap; beside "
                    "a column of dates, write times as 08:15:30"
                )
        if len(spans) > 1:
            self._warn(f"The times are numbers, so the dates in {heading!r} are not read.")

    def _warn_of_unread(self, ours: str, meaning: str) -> None:
        """Name a column that may be `ours`, and would join some rows and part others."""
        taken = self._columns("time") + self._columns("date")
        for column in self._at(hinted_columns(ours, self._header.cells)):
            if column not in taken and 1 < len(set(column.texts)) < len(column.texts):
                self._warn(
                    f"The column {column.heading!r} is not read, so {meaning}. If it holds the "
                    f'{ours}, give columns = {{{ours} = "{column.heading}"}}.'
                )
                return

    def _warn_of_long_orders(self, seconds: list[float]) -> None:
        first: dict[str, tuple[int, float]] = {}
        for line, order, time in zip(self._lines, self.ids, seconds, strict=False):
            first_line, first_time = first.setdefault(order, (line, time))
            if abs(time - first_time) > _LONG_ORDER:
                self._warn(
                    f"Lines {first_line} and {line} are both of the order {order!r:.40}, and lie "
                    f"{abs(time - first_time) / HOUR:.3g} h apart. Its service time counts from "
                    "the earlier. If they are two orders, give them two numbers."
                )
                return
