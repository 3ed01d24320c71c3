"""The times of an order log, as people save them: seconds, or the clock with or without dates."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.scenarios.units import DAY, HOUR, MINUTE

_FORMS = "seconds, or a time such as 08:15, 08:15:30 or 2026-03-02 08:15"
_SECONDS = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?(?:s|secs?|seconds)?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_CLOCK = re.compile(
    r"(?P<date>.*?)[ ,t]*(?<![\d:])(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
    r" ?(?:z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
)
_DAYS = re.compile(r"(\d+) days?")  # As a workbook's durations of over a day are shown.
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*")
# Dates, with each run of punctuation as one space.
_CLEAR = ["%Y %m %d", "%Y%m%d"] + [
    f"{pair} {year}" for pair in ("%d %b", "%d %B", "%b %d", "%B %d") for year in ("%Y", "%y")
]
_DAY_FIRST = {True: ["%d %m %Y", "%d %m %y"], False: ["%m %d %Y", "%m %d %y"]}
_CLOCK_WITHOUT_COLON = re.compile(r"0\d(\.?[0-5]\d){1,2}")
_COMPACT = re.compile(r"^((?:19|20)\d{6})t?(\d\d)([0-5]\d)([0-5]\d)$")  # 20260302081500
_LONG_PAUSE = 60 * DAY
_SORTED = 0.9  # The share of the rows that follow on from the last, in a log that is sorted.
_MILLISECONDS = 1e11  # As seconds since 1970, this would be in the year 5138.
_SPREADSHEET_DAYS = 36_526, 73_051  # The years 2000 to 2099, as a spreadsheet counts.


class Times(NamedTuple):
    """(k,) `seconds`. If they are `by_clock`, they count from the midnight before the earliest."""

    seconds: Array
    by_clock: bool


def read_times(
    texts: Mapping[int, str], day_first: bool | None, warn: Callable[[str], None]
) -> Times:
    """The time of each line in `texts`. All are of one kind, which the first sets."""
    plain = {
        line: " ".join(unicodedata.normalize("NFKC", text).lower().lstrip("'").split())
        for line, text in texts.items()
    }
    plain = {line: _COMPACT.sub(r"\1 \2:\3:\4", text) for line, text in plain.items()}
    if _number(next(iter(plain.values()))) is not None:
        return _in_seconds(plain, warn)
    clocks = {}
    for line, text in plain.items():
        if not (found := _CLOCK.fullmatch(text)):
            raise _unreadable(line, texts)
        clocks[line] = found
    seconds = np.array([_time_of_day(line, found) for line, found in clocks.items()])
    dates = {line: found["date"] for line, found in clocks.items()}
    if not any(dates.values()):
        seconds += DAY * _midnights(seconds, list(dates), warn)
    seconds += DAY * _days(dates, day_first)
    if any(dates.values()):
        _warn_of_odd_dates(seconds, texts, warn)
    if len({found["sign"] is None for found in clocks.values() if "z" not in found[0]}) > 1:
        warn("Some times have a zone and some have none. Those are read as UTC.")

    # All are moved into the time zone of the earliest, so that a change of the clocks adds no hour.
    zones = np.array([_zone(found) for found in clocks.values()])
    seconds += zones[(seconds - zones).argmin()] - zones
    return Times(seconds - seconds.min() // DAY * DAY, True)


def _warn_of_odd_dates(
    seconds: Array, texts: Mapping[int, str], warn: Callable[[str], None]
) -> None:
    """A mistyped year lies far from the rest, and a night under one date falls back."""
    lines, by_time, changes = list(texts), np.argsort(seconds), np.diff(seconds)
    pauses = np.diff(seconds[by_time])
    if pauses.max(initial=0) > _LONG_PAUSE:
        one, other = (lines[k] for k in by_time[pauses.argmax() :][:2])
        warn(
            f"No order comes for {pauses.max() / DAY:,.0f} days, from {texts[one]!r} on line {one} "
            f"to {texts[other]!r} on line {other}. Is one of them mistyped?"
        )
    falls = (changes < -DAY / 2) & (np.diff(seconds // DAY) == 0)
    if falls.any() and (changes[~falls] >= 0).all() and not falls.all():
        line = lines[falls.argmax() + 1]
        warn(
            f"Line {line} has the date of the line above, and is read as over twelve hours before "
            "it. If midnight has passed there, give it the next date."
        )


def _unreadable(line: int, texts: Mapping[int, str]) -> InputError:
    first = next(iter(texts))
    wanted = _FORMS if line == first else f"one like {texts[first]!r} on line {first}"
    return InputError(f"line {line}: the time {texts[line]!r:.40} cannot be read; give {wanted}")


def _number(text: str) -> float | None:
    found = _SECONDS.fullmatch(text.replace(",", "") if _THOUSANDS.fullmatch(text) else text)
    return float(found[1].replace(",", ".")) if found else None


def _in_seconds(texts: dict[int, str], warn: Callable[[str], None]) -> Times:
    grouped = [line for line, text in texts.items() if _THOUSANDS.fullmatch(text)]
    if grouped and any("," in text and not _THOUSANDS.fullmatch(text) for text in texts.values()):
        texts = {line: text.replace(",", ".") for line, text in texts.items()}
    elif grouped and "." not in texts[grouped[0]]:
        warn(
            f"The comma in the time {texts[grouped[0]]} on line {grouped[0]} is read as thousands."
        )
    for line in [line for line, text in texts.items() if _CLOCK_WITHOUT_COLON.fullmatch(text)][:1]:
        warn(
            f"The time {texts[line]} on line {line} is read as seconds, like all others. If it is "
            "a time of day, write it with a colon, as 08:15."
        )
    numbers = []
    for line, text in texts.items():
        if (value := _number(text)) is None or not np.isfinite(value):
            raise _unreadable(line, texts)
        numbers.append(value)
    seconds = np.array(numbers)
    low, high = seconds.min(), seconds.max()
    if low > _MILLISECONDS:
        warn("The times are read as milliseconds since 1970.")
        return Times(seconds / 1000, False)
    is_serial = _SPREADSHEET_DAYS[0] <= low <= high < min(_SPREADSHEET_DAYS[1], low + 400)
    if (is_serial or 0 < low <= high < 1) and (np.round(seconds, 3) != seconds).any():
        warn("The times are read as days, as a spreadsheet keeps them, and not as seconds.")
        return Times(np.round((seconds - int(low)) * DAY, 1), True)
    return Times(seconds, False)


def _time_of_day(line: int, found: re.Match[str]) -> float:
    """In seconds. Hours may pass 24, as those of a night shift do."""
    hours = int(found["hours"])
    if found["half"]:
        if hours > 12:
            raise InputError(f"line {line}: the time {found[0]!r} has an hour above 12")
        hours = hours % 12 + 12 * (found["half"] == "p")
    seconds = float((found["seconds"] or "0").replace(",", "."))
    return hours * HOUR + int(found["minutes"]) * MINUTE + seconds


def _zone(found: re.Match[str]) -> int:
    """The seconds by which a time is ahead of UTC, if it says so."""
    ahead = int(found["zone_hours"] or 0) * HOUR + int(found["zone_minutes"] or 0) * MINUTE
    return -ahead if found["sign"] == "-" else ahead


def _midnights(seconds: Array, lines: list[int], warn: Callable[[str], None]) -> Array:
    """(k,) the day of each time, in a log with no dates that runs forwards or backwards.

    Rows that are in no order lie within one day.
    """
    changes = np.diff(seconds)
    runs_backwards = (changes < 0).sum() > max((changes > 0).sum(), 1)
    direction = -1 if runs_backwards else 1
    changes *= direction
    is_midnight, goes_back = changes < -DAY / 2, changes < -HOUR
    if is_midnight.any() and (is_midnight == goes_back).all():
        days = direction * np.append(0, np.cumsum(is_midnight))
        warn(
            f"The times have no dates, and are taken to pass midnight at line "
            f"{lines[is_midnight.argmax() + 1]}, so that the log spans "
            f"{np.ptp(seconds + DAY * days) / HOUR:.3g} h. If it does not, add dates."
        )
        return days
    if 0 < goes_back.sum() <= len(changes) / 4 and (changes[~goes_back] >= 0).mean() > _SORTED:
        warn(
            f"The times have no dates, and start again at line {lines[goes_back.argmax() + 1]}. "
            "All rows are taken as one day. If another day begins there, add dates."
        )
    return np.zeros(len(seconds))


def _days(dates: dict[int, str], day_first: bool | None) -> Array:
    """(k,) the number of each line's day."""
    first_lines = {text: line for line, text in reversed(dates.items())}
    if all(_DAYS.fullmatch(text) for text in first_lines if text):
        return np.array([int(text.partition(" ")[0] or 0) for text in dates.values()])
    if "" in first_lines:
        raise InputError(f"line {first_lines['']}: this time has no date, and others have one")
    if day_first is None and any(re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d+", t) for t in first_lines):
        day_first = True  # Nobody writes the month first with dots.
    readings = [
        {text: _date(text, _CLEAR + _DAY_FIRST[order]) for text in first_lines}
        for order in ((True, False) if day_first is None else (day_first,))
    ]
    unread = min(
        ([first_lines[t] for t, day in one.items() if not day] for one in readings), key=len
    )
    if unread:
        raise InputError(
            f"line {min(unread)}: the date {dates[min(unread)]!r:.40} cannot be read like the "
            "others; write dates as 2026-03-02"
        )
    numbers = [
        np.array([day.toordinal() for text in dates.values() if (day := reading[text])])
        for reading in readings
        if all(reading.values())
    ]
    if len(numbers) > 1 and np.ptp(numbers[0] - numbers[1]):
        line = list(dates)[int((numbers[0] != numbers[1]).argmax())]
        one, other = (f"{reading[dates[line]]:%d %B %Y}".lstrip("0") for reading in readings)
        raise InputError(
            f"line {line}: the date {dates[line]!r} is ambiguous: it may be {one} or {other}. "
            "Say which with day_first = true or false, or write dates as 2026-03-02"
        )
    return numbers[0] - numbers[0].min()


def _date(text: str, formats: list[str]) -> date | None:
    words = " ".join(re.findall(r"[^\W_]+", _WEEKDAY.sub("", text)))
    for form in formats:
        with suppress(ValueError):
            return datetime.strptime(words, form).date()
    return None
