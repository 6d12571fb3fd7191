"""Times as people write them, to and from whole seconds after the clock's zero."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo

_TIME_OF_DAY = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_MINUTES = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")
_DATED = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Clock:
    start: datetime | None = None  # with a zone
    zone: tzinfo = UTC  # of times written without one

    def seconds(self, text: str) -> int:
        """Read a time. Raises ValueError with the reason and the remedy."""
        if _MINUTES.fullmatch(text):
            if re.match(r"0\d", text):
                raise ValueError(
                    "a number with a leading zero is ambiguous. Write a time of day as HH:MM, "
                    "or minutes after the start without the zero"
                )
            if float(text) < 0:
                raise ValueError("a time cannot be negative. Count minutes from the start")
            return round(min(float(text), 1e12) * 60)
        if match := _TIME_OF_DAY.fullmatch(text):
            hours, minutes, seconds = (int(part or 0) for part in match.groups())
            since_midnight = timedelta(hours=hours, minutes=minutes, seconds=seconds)
            if self.start is None:
                return int(since_midnight.total_seconds())
            midnight = datetime.combine(self.start.astimezone(self.zone).date(), time())
            return self._since_start(midnight + since_midnight)
        moment = dated(text)
        if moment is None:
            raise ValueError(
                "not a time. Write ISO 8601 (2008-04-04T08:30Z), HH:MM, or minutes after the start"
            )
        return self._since_start(moment)

    def _since_start(self, moment: datetime) -> int:
        if self.start is None:
            raise ValueError("a date needs the clock's zero. Set `start` in scenario.toml")
        return round(in_zone(moment, self.zone).timestamp() - self.start.timestamp())

    def show(self, seconds: int) -> str:
        """`HH:MM` or `HH:MM:SS` in the scenario's zone, with hours past 24 on later days."""
        if self.start is not None:
            local = datetime.fromtimestamp(self.start.timestamp() + int(seconds), self.zone)
            midnight = datetime.combine(self.start.astimezone(self.zone).date(), time())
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
    """The date and time in a text, if it holds them."""
    try:
        return datetime.fromisoformat(text.upper()) if _DATED.match(text) else None
    except ValueError:
        return None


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
