"""Which day each row of a file belongs to, and which day to import."""

import logging
import pickle
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import NamedTuple

from atfm_sim.errors import InputError
from atfm_sim.importers.shared.account import OTHER_DAYS, Account
from atfm_sim.importers.shared.request import Request
from atfm_sim.scenario import limits
from atfm_sim.tables.cells import to_number
from atfm_sim.tables.dates import ORDERS, either, readings
from atfm_sim.tables.table import ColumnLayout, Table, gather, scan_table

log = logging.getLogger(__name__)

YEARS = range(1950, 2200)


class DateCells(NamedTuple):
    """All that a row says of its date."""

    text: str
    year: str = ""
    month: str = ""
    day: str = ""

    def days(self, orders: Iterable[str] = ORDERS) -> set[date]:
        """The days that fit every cell."""
        parts = [to_number(cell) for cell in self[1:]]
        moments = readings(self.text or "-".join(f"{part:02.0f}" for part in parts), [*orders])
        return {
            moment.date()
            for moment in moments
            if moment.year in YEARS
            and all(
                not cell or part == meant
                for cell, part, meant in zip(self[1:], parts, moment.timetuple(), strict=False)
            )
        }


def day_first(text: str) -> str:
    """A date as the R&D Archive writes it, DD-MM-YYYY, in ISO 8601."""
    return re.sub(r"^(\d\d)-(\d\d)-(\d{4})", r"\3-\2-\1", text)


def read_day(
    layout: ColumnLayout,
    dates: Callable[[Table], Iterable[tuple[str, ...]]],
    request: Request,
    account: Account,
) -> tuple[date, Table]:
    """One day's rows. Until the day is known the others wait compressed, a few bytes each."""
    path, wanted = account.path, request.day
    counts: Counter[tuple[str, ...]] = Counter()
    first_row: dict[tuple[str, ...], int] = {}
    packed = []
    for part in scan_table(path, layout, [], request.encoding):
        keys = list(dates(part))
        counts.update(keys)
        for key in (distinct := set(keys)) - first_row.keys():
            first_row[key] = part.rows[keys.index(key)]
        packed.append((distinct, zlib.compress(pickle.dumps(part), 1)))
    account.read = counts.total()
    day_of = settle(path, {DateCells(*key): first_row[key] for key in counts}, wanted)
    rows: Counter[date] = Counter()
    for key, count in counts.items():
        if key in day_of:
            rows[day_of[key]] += count
        else:
            cells = ", ".join(repr(cell) for cell in key if cell) or "an empty cell"
            detail = f"{cells}. Write one date, as YYYY-MM-DD."
            account.reject("no readable date", first_row[key], detail, count)
    day = choose_day(rows, wanted, account)
    account.leave(OTHER_DAYS, rows.total() - rows[day])
    ours = {key for key in day_of if day_of[key] == day}
    parts = (pickle.loads(zlib.decompress(data)) for held, data in packed if held & ours)
    return day, gather(
        part.take([i for i, key in enumerate(dates(part)) if key in ours]) for part in parts
    )


def choose_day(flights: Counter[date], wanted: date | None, account: Account) -> date:
    """The day asked for, or else the busiest."""
    path = account.path
    if not flights:
        account.warn()
        raise InputError(f"{path} holds no flight that can be used. {account}")
    busiest = max(sorted(flights), key=flights.__getitem__)
    span = f"{len(flights):,} days, from {min(flights)} to {max(flights)}"
    if wanted and wanted not in flights:
        held = f"{span}; the busiest is {busiest}" if len(flights) > 1 else f"only {busiest}"
        raise InputError(f"{path} has no flight on {wanted}. It holds {held}. Mend --date.")
    if not wanted and len(flights) > 1:
        log.warning(f"{path} holds {span}. Taking the busiest, {busiest}; --date picks another.")
    if flights[wanted or busiest] > limits.FLIGHTS:
        raise InputError(f"{path} has more than the limit of {limits.FLIGHTS:,} flights on a day.")
    return wanted or busiest


def settle(
    path: Path, first_row: dict[DateCells, int], wanted: date | None
) -> dict[tuple[str, ...], date]:
    """A file writes its dates in one order, so 1/13/2023 tells what 1/2/2023 means."""
    readable = [cells for cells in first_row if cells.days()]
    orders = [order for order in ORDERS if all(cells.days([order]) for cells in readable)]
    # So does the day that the user asks for.
    orders = [o for o in orders if any(wanted in cells.days([o]) for cells in readable)] or orders
    settled: dict[tuple[str, ...], date] = {}
    for cells in readable:
        if len(days := cells.days(orders or ORDERS)) > 1:
            raise InputError(
                f"{path}, row {first_row[cells]}: the date {cells.text!r} may be {either(days)}, "
                "and nothing else in the file settles it. Give --date, or write YYYY-MM-DD."
            )
        settled[cells] = days.pop()
    return settled
