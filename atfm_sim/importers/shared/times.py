"""The times in flight lists and track tables: a date, a clock and a zone, each given or not."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from atfm_sim.arrays import Floats
from atfm_sim.errors import InputError
from atfm_sim.scenario.clock import in_zone
from atfm_sim.tables.cells import to_number
from atfm_sim.tables.dates import time_of_day

LOCAL = "local"  # each airport's own zone
EPOCHS = (6e8, 2**31)  # 1989 to 2038, in which a count since 1970 shows its unit by its size
FORMS = "Write ISO 8601, as 2024-01-15T08:30Z, or HH:MM"
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:")
_DATED = re.compile(r"(.*?\d.*?)[ T,]+(\d\d?:\d\d.*|\d{4}(?:\d\d)?Z?)")
_DIGITS = re.compile(r"(\d{1,4}|\d{6})(?:[.,]0+)?(Z?)")
_DAYS_LATER = re.compile(r" ?\(?\+\d\)?$")  # as in 06:40+1


class Reading(NamedTuple):
    """What a clock shows, which may be past 24:00, and its zone if that was written."""

    since_midnight: timedelta
    zone: tzinfo | None

    def on(self, day: date, zone: tzinfo | None) -> float:
        """Seconds since 1970. Raises ValueError where a clock change makes that unclear."""
        moment = datetime.combine(day, time(), self.zone) + self.since_midnight
        return in_zone(moment, zone or UTC).timestamp()


def read_zone(name: str) -> tzinfo:
    """The zone of `--timezone`."""
    if clock := time_of_day("00:00" + re.sub(r"^(UTC|GMT)$", "Z", name.upper())):
        return clock.tzinfo or UTC
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone {name}: use UTC, an IANA zone such as Europe/Madrid, or an offset such "
            "as +01:00."
        ) from None


def no_zone(where: str, cell: str, others: str = "") -> str:
    return (
        f"{where}: the time {cell!r} has no zone. Give --timezone: UTC, or a zone such as "
        f"Europe/Madrid{others}."
    )


def no_date(where: str, cell: str) -> str:
    return f"{where}: the time {cell!r} has no date. Give the day with --date YYYY-MM-DD."


def since_1970(counts: Floats) -> Floats:
    """Seconds, from counts of seconds or of their thousandths down to nanoseconds, or NaN."""
    with np.errstate(all="ignore"):
        seconds = counts / 1000 ** np.clip(np.log10(counts / EPOCHS[0]) // 3, 0, 3)
    return np.where((EPOCHS[0] <= seconds) & (seconds < EPOCHS[1]), seconds, np.nan)


def date_and_clock(cell: str) -> tuple[str, str]:
    """The two parts of a time, as text. The date's is empty if it has none."""
    if _ISO.match(cell):  # only for speed: a month's list has millions
        return cell[:10], cell[11:]
    if len(cell) > 8 and (count := to_number(cell)) >= EPOCHS[0]:
        if np.isnan(second := float(since_1970(np.array(count)))):
            return "", cell
        cell = datetime.fromtimestamp(second, UTC).isoformat()
    match = _DATED.fullmatch(cell)
    return (match[1], match[2]) if match else ("", cell)


@lru_cache(2**17)
def read_clock(text: str) -> Reading | None:
    """A time of day such as 08:30, 8:30 PM, 0830Z or 25:10."""
    text = re.sub(r" ?(UTC|GMT)$", "Z", _DAYS_LATER.sub("", text.upper()))
    if match := _DIGITS.fullmatch(text):
        digits = match[1].zfill(4).ljust(6, "0")
        text = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}{match[2]}"
    hours, _, rest = text.partition(":")
    if not (hours.isascii() and hours.isdigit() and int(hours) < 48):
        return None
    days, hour = divmod(int(hours), 24)
    if (clock := time_of_day(f"{hour}:{rest}")) is None:
        return None
    since = datetime.combine(date.min, clock, None) - datetime.min
    return Reading(since + timedelta(days), clock.tzinfo)
