"""Times as people write them, to and from whole seconds after the clock's zero."""

import logging
import math
import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from atfm_sim.tables.cells import ambiguity, ambiguous_mark, to_number
from atfm_sim.tables.dates import either, readings, time_of_day

log = logging.getLogger(__name__)

_HOURS = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_SPREADSHEET_ZERO = date(1899, 12, 30)
NEAR = 7  # days from the start, within which it settles what a date means


@dataclass(frozen=True)
class Clock:
    start: datetime | None = None  # with a zone
    zone: tzinfo = UTC  # of times written without one
    _settled: set[date] = field(default_factory=set, compare=False, repr=False)  # warned of once

    def seconds(self, text: str) -> int:
        """Read a time. Raises ValueError with the reason and the remedy."""
        if match := _HOURS.fullmatch(text):
            hours, minutes, seconds = map(to_number, match.groups("0"))
            return self._after_midnight(round(hours * 3600 + minutes * 60 + seconds))
        if not math.isnan(minutes := to_number(text)):
            return self._after_start(text, minutes)
        if moments := readings(text):
            return self._since_start(self._settle(text, moments))
        if (clock := time_of_day(text)) is None:
            raise ValueError(
                "not a time. Write ISO 8601 (2008-04-04T08:30Z), HH:MM, or minutes after the start"
            )
        if clock.tzinfo:
            return self._since_start(datetime.combine(self._day, clock))
        return self._after_midnight(clock.hour * 3600 + clock.minute * 60 + clock.second)

    @property
    def _day(self) -> date:
        return self.start.astimezone(self.zone).date() if self.start else date.max

    def _after_start(self, text: str, minutes: float) -> int:
        if re.match(r"0\d", text):
            raise ValueError(
                "a number with a leading zero is ambiguous. Write a time of day as HH:MM, "
                "or minutes after the start without the zero"
            )
        if ambiguous_mark(text) == ",":
            raise ambiguity(text)
        if minutes < 0:
            raise ValueError("a time cannot be negative. Count minutes from the start")
        if abs(minutes - (self._day - _SPREADSHEET_ZERO).days) <= NEAR:
            raise ValueError(
                "this looks like a spreadsheet's number for a date, not minutes after the start. "
                "Format the cell as a date, or write ISO 8601"
            )
        return round(min(minutes, 1e12) * 60)

    def _after_midnight(self, seconds: int) -> int:
        if self.start is None:
            return seconds
        return self._since_start(datetime.combine(self._day, time()) + timedelta(seconds=seconds))

    def _settle(self, text: str, moments: set[datetime]) -> datetime:
        if len(moments) == 1:
            return moments.pop()
        near = [moment for moment in moments if abs((moment.date() - self._day).days) <= NEAR]
        if len(near) != 1:
            raise ValueError(f"ambiguous, as it may be {either(moments)}. Write it as YYYY-MM-DD")
        if near[0].date() not in self._settled:
            self._settled.add(near[0].date())
            log.warning(
                f"The date in {text!r} is ambiguous. It is read as {either(near)}, the only "
                "reading near the scenario's start."
            )
        return near[0]

    def _since_start(self, moment: datetime) -> int:
        if self.start is None:
            raise ValueError("a date needs the clock's zero. Set `start` in scenario.toml")
        return round(in_zone(moment, self.zone).timestamp() - self.start.timestamp())

    def show(self, seconds: int) -> str:
        """`HH:MM` or `HH:MM:SS` in the scenario's zone, with hours past 24 on later days."""
        if self.start is not None:
            local = datetime.fromtimestamp(self.start.timestamp() + int(seconds), self.zone)
            midnight = datetime.combine(self._day, time())
            seconds = int((local.replace(tzinfo=None) - midnight).total_seconds())
        minutes, rest = divmod(int(seconds), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")

    def write(self, seconds: int) -> str:
        """A form that `seconds` reads back exactly."""
        if self.start is None:
            return self.show(seconds)
        moment = self.start.astimezone(UTC) + timedelta(seconds=int(seconds))
        return moment.isoformat().replace("+00:00", "Z")


def dated(text: str) -> datetime | None:
    """The date and time in a text, if it holds them and can be read in only one way."""
    moments = readings(text)
    return moments.pop() if len(moments) == 1 else None


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """Give a zone to a time that has none, unless a clock change makes it ambiguous."""
    if moment.tzinfo is not None:
        return moment
    if moment.replace(tzinfo=zone).utcoffset() != moment.replace(tzinfo=zone, fold=1).utcoffset():
        raise ValueError(
            f"the clocks change in {zone} then, so this time comes twice or never. "
            "Write it in ISO 8601 with its offset from UTC"
        )
    return moment.replace(tzinfo=zone)
