"""EUROCONTROL's R&D Archive: a Flights file, and the AUAs or FIRs that its flights cross."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, date
from pathlib import Path
from typing import NamedTuple

from atfm_sim.errors import InputError, some
from atfm_sim.importers.account import Account
from atfm_sim.importers.airports import Airports
from atfm_sim.importers.airspace import OUTSIDE
from atfm_sim.importers.assemble import Records
from atfm_sim.importers.days import read_day
from atfm_sim.importers.request import Request
from atfm_sim.importers.tracks import Direct, tidy
from atfm_sim.importers.traffic import DAY, HOUR, Flight, Position, Route, known_tail, midnight
from atfm_sim.tables.dates import readings
from atfm_sim.tables.table import Layout, Table, find_sheet, scan_table

log = logging.getLogger(__name__)


def _layout(required: str, optional: str = "") -> Layout:
    return Layout({name: (name,) for name in f"{required} {optional}".split()}, required.split())


_PLACES = "adep_latitude adep_longitude ades_latitude ades_longitude"
FLIGHTS = {
    times: _layout(
        f"ectrl_id adep ades {times}_off_block_time {times}_arrival_time",
        f"{_PLACES} ac_operator ac_registration",
    )
    for times in ("filed", "actual")
}
CROSSINGS = {
    column: _layout(f"ectrl_id {column} entry_time exit_time") for column in ("aua_id", "fir_id")
}
TAXI = {"TAXI_OUT", "TAXI_IN"}
TAXI_OUT = 15 * 60  # where no crossing shows the take-off
LONGEST_TAXI = HOUR
OTHER_FLIGHTS = "of other flights"
_DAY_FIRST = re.compile(r"^(\d\d)-(\d\d)-(\d{4})")  # as the archive writes its dates


class Crossing(NamedTuple):
    entry: int
    exit: int
    sector: str


def read_archive(paths: Sequence[Path], request: Request) -> Records:
    files = _identify(paths)
    column = next((column for column in CROSSINGS if column in files), None)
    if len(files) == 3:
        log.warning(f"Taking the AUAs of {files['aua_id']}, and not the FIRs of {files['fir_id']}.")
    if column and request.alternatives:
        raise InputError(
            "--alternatives needs sectors that a new route can be crossed with, and a file of "
            "crossings gives none. Leave out the option, or the file."
        )
    # The Flights file has both sets of times; only its name tells which a crossings file has.
    times = "actual" if column and "actual" in files[column].name.lower() else "filed"
    account = Account(files["adep"])

    def dates(part: Table) -> Iterable[tuple[str, ...]]:
        cells = part.text(f"{times}_off_block_time")
        return ((_iso(re.split(r"[ T](?=\d+:)", cell)[0]), "", "", "") for cell in cells)

    day, table = read_day(FLIGHTS[times], dates, request.day, account)
    for name in ("ectrl_id", "adep", "ades", "ac_operator", "ac_registration"):
        table.columns[name] = table.codes(name)
    remark = f"Times are the {times} ones. " + (
        "Routes are its crossings." if column else "Routes are great circles; taxi time is assumed."
    )
    records = Records("eurocontrol", "EUROCONTROL's R&D Archive", day, {"rows": account}, remark)
    crossings: dict[str, list[Crossing]] = {}
    if column:
        records.own_sectors, records.accounts["crossing_rows"] = True, Account(files[column])
        ids = set(table.text("ectrl_id"))
        crossings = _crossings(column, ids, day, records.accounts["crossing_rows"])
    else:
        log.warning("No AUA or FIR file is given, so the routes are great circles.")
    _add_flights(records, table, times, crossings, request)
    if column:
        crossed = records.accounts["crossing_rows"]
        crossed.kept = sum(len(crossings.pop(name)) for name in records.routes)
        crossed.leave(OTHER_FLIGHTS, sum(map(len, crossings.values())))
    return records


def _identify(paths: Sequence[Path]) -> dict[str, Path]:
    """Each file, by the column that only its kind has."""
    marks = _layout("", "adep aua_id fir_id")
    files: dict[str, Path] = {}
    for path in paths:
        if not (found := marks.places(find_sheet(path, marks).header)):
            raise InputError(
                f"{path} has no column ADEP, AUA ID or FIR ID. Give the archive's Flights file, "
                "and its Flight_AUAs or Flight_FIRs file."
            )
        if (other := files.setdefault(next(iter(found)), path)) is not path:
            raise InputError(f"{other} and {path} are of the same kind. Give only one of them.")
    if "adep" not in files:
        raise InputError(f"{some(map(str, paths))}: crossings only. Give the Flights file as well.")
    return files


def _iso(text: str) -> str:
    return _DAY_FIRST.sub(r"\3-\2-\1", text)


def _instant(text: str, day: date) -> int | None:
    """A time in UTC as seconds since 1970, if it can be read as one near the day."""
    for moment in readings(_iso(text)):
        second = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        if -DAY <= second - midnight(day) < 3 * DAY:
            return second
    return None


def _crossings(
    column: str, ids: set[str], day: date, account: Account
) -> dict[str, list[Crossing]]:
    crossings = defaultdict(list)
    for part in scan_table(account.path, CROSSINGS[column], []):
        account.read += len(part)
        ours = part.take([i for i, name in enumerate(part.codes("ectrl_id")) if name in ids])
        account.leave(OTHER_FLIGHTS, len(part) - len(ours))
        cells = (
            *map(ours.codes, ("ectrl_id", column)),
            *map(ours.text, ("entry_time", "exit_time")),
        )
        for row, name, sector, enters, leaves in zip(ours.rows, *cells, strict=True):
            entry, exit = _instant(enters, day), _instant(leaves, day)
            if sector in TAXI:
                account.leave("on the ground")
            elif entry is None or exit is None or exit < entry or not sector:
                detail = f"{sector!r} from {enters!r} to {leaves!r}, for a flight on {day}."
                account.reject("no credible crossing", row, detail)
            else:
                crossings[name].append(Crossing(entry, exit, sector))
    return crossings


def _add_flights(
    records: Records,
    table: Table,
    times: str,
    crossings: dict[str, list[Crossing]],
    request: Request,
) -> None:
    day, account = records.day, records.accounts["rows"]
    records.airports = _positions(table, Airports(request.airports, day))
    names = ("ectrl_id", "adep", "ades", f"{times}_off_block_time", f"{times}_arrival_time")
    cells = map(table.text, (*names, "ac_operator", "ac_registration"))
    seen = set()
    for row, name, a, b, leaves, arrives, airline, tail in zip(table.rows, *cells, strict=True):
        off_block, landing = _instant(leaves, day), _instant(arrives, day)
        stays = sorted(crossings.get(name, ()))
        ends = [records.airports[code] for code in (a, b) if code in records.airports]
        if not (name and a and b):
            account.reject("no id or airport", row, "a cell is empty. Fill it in.")
        elif name in seen:
            account.reject("a duplicate", row, f"{name} is listed twice.")
        elif off_block is None or landing is None or not 0 < landing - off_block <= DAY:
            account.reject("no credible times", row, f"from {leaves!r} to {arrives!r}.")
        elif records.own_sectors and not any(stay.exit > stay.entry for stay in stays):
            account.reject("no crossings", row, f"{name}. Check that the files are of one month.")
        elif not records.own_sectors and len(ends) < 2:
            account.reject("an unknown airport", row, f"{a} to {b}. List it in --airports.")
        else:
            takeoff = off_block + min(TAXI_OUT, (landing - off_block) // 2)
            if stays and stays[0].entry <= off_block + LONGEST_TAXI:
                takeoff = stays[0].entry
            flight = Flight(name, a, b, takeoff, name, airline, known_tail(tail))
            if reason := request.cut(flight, day):
                account.leave(reason)
            else:
                account.kept += 1
                records.flights.append(flight)
                if stays:
                    records.routes[name] = _route(stays, takeoff, landing)
                else:
                    records.directs[name] = Direct(ends[0], ends[1], landing - takeoff)
        seen.add(name)


def _route(stays: list[Crossing], takeoff: int, landing: int) -> Route:
    """The archive covers Europe: before, between and after its crossings a flight is outside."""
    route, now = [], takeoff
    for entry, exit, sector in stays:
        route += [(OUTSIDE, max(entry - now, 0)), (sector, max(exit - max(entry, now), 0))]
        now = max(now, exit)
    return tidy([*route, (OUTSIDE, max(landing - now, 0))])


def _positions(table: Table, airports: Airports) -> dict[str, Position]:
    """Where the airports are: as the user lists them, as the file says, or as is known."""
    stated: dict[str, Position] = {}
    for end in ("adep", "ades"):
        lat = table.estimates(f"{end}_latitude", 90, least=-90)
        lon = table.estimates(f"{end}_longitude", 180, least=-180)
        places = zip(table.text(end), lat, lon, strict=True)
        stated |= {code: (y, x) for code, y, x in places if not math.isnan(y + x)}
    for code in {*table.text("adep"), *table.text("ades")}:
        if (code in airports.rows or code not in stated) and (airport := airports.find(code)):
            stated[code] = airport.position
    return stated
