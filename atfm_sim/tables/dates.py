"""Dates as spreadsheets write them, in which the order of day, month and year is not given."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime, time

_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}(T|$)")
_DATE = re.compile(
    r"(\d{1,4}|[A-Z]{3,9})[-./ ] ?(\d\d?|[A-Z]{3,9})[-./, ] ?(\d{1,4})(?:,? +|T|$)(.*)"
)
_TIME = re.compile(r"(\d\d?):(\d\d)(:\d\d(?:[.,]\d+)?)? ?([AP]M)? ?(Z|[+-]\d\d(?::?\d\d)?)?")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
ORDERS = ("ymd", "dmy", "mdy")


def readings(text: str, orders: Collection[str] = ORDERS) -> set[datetime]:
    """Every moment that a text may stand for. `orders` does not bind a text in ISO 8601."""
    text = text.upper()
    if text.endswith(("UTC", "GMT")):
        text = text[:-3].rstrip() + "Z"
    if _ISO.match(text):
        with suppress(ValueError):
            return {datetime.fromisoformat(text)}
    match = _DATE.fullmatch(text)
    clock = match and (time_of_day(match[4]) if match[4] else time())
    if not match or clock is None:
        return set()
    moments = set()
    for order in orders:
        parts = dict(zip(order, match.groups()[:3], strict=True))
        if len(parts["y"]) in (2, 4) and len(parts["d"]) <= 2:
            with suppress(ValueError):
                day = datetime(_year(parts["y"]), _month(parts["m"]), int(parts["d"]))
                moments.add(datetime.combine(day, clock))
    return moments


def time_of_day(text: str) -> time | None:
    """A time on the 24-hour or the 12-hour clock, with or without an offset."""
    if not (match := _TIME.fullmatch(text.upper())):
        return None
    hours, minutes, seconds, half, offset = match.groups("")
    if half and int(hours) > 12:
        return None
    hour = int(hours) % 12 + 12 * (half == "PM") if half else int(hours)
    try:
        return time.fromisoformat(f"{hour:02}:{minutes}{seconds}{offset}")
    except ValueError:
        return None


def either(moments: Collection[date]) -> str:
    """The readings of an ambiguous date, in words."""
    return " or ".join(f"{moment.day} {moment:%B %Y}" for moment in sorted(moments))


def _year(text: str) -> int:
    year = int(text)
    return year if len(text) == 4 else year + (1900 if year >= 69 else 2000)  # as POSIX has it


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.index(text[:3]) + 1
