"""The time that a step stands for. The player's script/words.js writes it alike."""

from typing import Any, NamedTuple


class Clock(NamedTuple):
    """The clock of a run.

    Attributes:
        start: the seconds from midnight to step 0, if the time of day is known.
        first: the step of the run from which a scene counts its own.
    """

    step_seconds: float
    start: float | None = None
    first: int = 0

    def seconds(self, step: Any) -> Any:
        """From that midnight, or else from step 0."""
        return (self.start or 0.0) + (self.first + step) * self.step_seconds

    def hour_text(self, step: float) -> str:
        """The hour in which a step lies, such as "08:00"."""
        return f"{self.text(step)[:-6]}:00"

    def text(self, step: float) -> str:
        """Such as "08:15:30" or "day 2, 00:10:00"; with no time of day, "0:15:30"."""
        minutes, seconds = divmod(int(self.seconds(step) + 1e-6), 60)
        hours, minutes = divmod(minutes, 60)
        if self.start is None:
            return f"{hours}:{minutes:02}:{seconds:02}"
        days, hours = divmod(hours, 24)
        return f"day {days + 1}, " * (days > 0) + f"{hours:02}:{minutes:02}:{seconds:02}"
