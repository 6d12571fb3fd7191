"""A flight list or a timetable: a row for each flight, with its airports and its times."""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

from atfm_sim.errors import InputError, some
from atfm_sim.importers.shared.account import Account
from atfm_sim.importers.shared.aircraft import aircraft_type, airline_of
from atfm_sim.importers.shared.airports import Airports
from atfm_sim.importers.shared.assemble import Records
from atfm_sim.importers.shared.columns import find_columns, spelled, tell_columns
from atfm_sim.importers.shared.days import DateCells, read_day
from atfm_sim.importers.shared.known_airports import Airport
from atfm_sim.importers.shared.options import ListOptions
from atfm_sim.importers.shared.paths import Direct, is_credible, kilometres, typical_air_time
from atfm_sim.importers.shared.request import Request
from atfm_sim.importers.shared.times import (
    FORMS,
    LOCAL,
    date_and_clock,
    no_date,
    no_zone,
    read_clock,
    read_zone,
)
from atfm_sim.importers.shared.traffic import Flight, is_airport, known_tail
from atfm_sim.scenario.files.rows import WAKE_WORDS
from atfm_sim.tables.cells import fold
from atfm_sim.tables.table import Table, code_or_nothing, scan_table

log = logging.getLogger(__name__)

_HEADERS = {
    "flight": "callsign call_sign arcid flt_id flight flight_number flight_no number flight_id",
    "origin": "origin adep from from_airport origin_airport departure_airport dep_airport "
    "est_departure_airport orig dep_icao dep_iata",
    "destination": "destination ades to to_airport destination_airport arrival_airport "
    "arr_airport est_arrival_airport dest arr_icao arr_iata",
    "date": "date dof flight_date departure_date eobd day",
    "departure": "first_seen std scheduled_departure etot etd eobt sobt filed_off_block_time "
    "departure departure_time dep_time take_off takeoff_time atot atd std_utc departure_utc",
    "arrival": "last_seen sta scheduled_arrival eldt eta sibt filed_arrival_time arrival "
    "arrival_time arr_time landing landing_time aldt ata sta_utc arrival_utc",
    "airline": "airline icao_operator operator ac_operator carrier",
    "registration": "registration rm reg ac_registration tail tail_number",
    "icao24": "icao24",
    "type": "type_code atyp arctyp aircraft_type ac_type equipment type",
    "wake": "wake wtc wktrc wake_category",
}
SPELLINGS = spelled(_HEADERS)
NEEDED = ("origin", "destination", "departure")
IN_UTC = re.compile(r"(first|last)_?seen|filed_.*|.*utc")  # OpenSky, OPDI and the R&D Archive
AT_THE_GATE = re.compile(r"std.*|scheduled_?departure|[es]obt|.*off_?block.*")
FASTEST = 1400  # km/h over the ground, in a jet stream


class Row(NamedTuple):
    flight: str
    origin: str
    destination: str
    departure: str
    arrival: str
    airline: str
    registration: str
    icao24: str
    type: str
    wake: str


class Unusable(Exception):
    """Why a row is left out, and the detail."""


def read_flight_list(path: Path, request: Request, options: ListOptions) -> Records:
    layout, headers = find_columns(path, SPELLINGS, NEEDED, options.columns, request.encoding)
    tell_columns(path, headers)
    is_local = (options.timezone or "").lower() == LOCAL
    zone = read_zone(options.timezone) if options.timezone and not is_local else None
    if not options.timezone and IN_UTC.fullmatch(fold(headers["departure"])):
        zone = UTC
    has_zone = is_local or zone is not None
    first_rows = next(filter(len, scan_table(path, layout, [], request.encoding)), None)
    if first_rows:  # ask before a long file is read
        _ask_what_is_unclear(first_rows, has_zone, bool(request.day))

    def dates(part: Table) -> Iterable[tuple[str, ...]]:
        usual = "" if "date" in part.columns or not request.day else request.day.isoformat()
        for cell, day in zip(part.text("departure"), part.text("date"), strict=True):
            yield date_and_clock(cell)[0] or _date(day, headers) or usual, "", "", ""

    account = Account(path)
    day, table = read_day(layout, dates, request, account)
    _ask_what_is_unclear(table, has_zone, True)
    if options.timezone and not _first_without_zone(table):
        log.warning(f"--timezone has no effect, as each time in {path} has a zone of its own.")
    if AT_THE_GATE.fullmatch(fold(headers["departure"])) and not options.taxi_out:
        log.info("Gate times count as take-off and landing, unless you give --taxi-out, --taxi-in.")
    remark = (
        f"Take-off is {headers['departure']} plus {options.taxi_out:g} minutes. Routes are great "
        "circles."
    )
    airports = Airports(request, day, zones=is_local)
    records = Records("flights", "a flight list", day, {"rows": account}, remark, airports)
    _Reader(records, request, options, zone).add_flights(table)
    return records


def _date(cell: str, headers: dict[str, str]) -> str:
    is_yymmdd = re.fullmatch(r"\d{6}", cell) and fold(headers["date"]) in ("dof", "eobd")
    return f"20{cell}" if is_yymmdd else date_and_clock(cell)[0] or cell


def _first_without_zone(table: Table) -> tuple[str, str] | None:
    for column in ("departure", "arrival"):
        for i, cell in enumerate(table.text(column)):
            if (clock := read_clock(date_and_clock(cell)[1])) and not clock.zone:
                return table.where(i), cell
    return None


def _ask_what_is_unclear(table: Table, has_zone: bool, has_date: bool) -> None:
    problems = []
    cells = table.text("departure")
    parts = list(map(date_and_clock, cells))
    if not (has_date or "date" in table.columns or any(day for day, _ in parts)):
        undated = (i for i, (_, clock) in enumerate(parts) if read_clock(clock))
        if (i := next(undated, None)) is None:
            raise InputError(
                f"{table.where(0)}: the departure {cells[0]!r} is no time. {FORMS}, or name "
                "another column with --column departure=HEADER."
            )
        problems.append(no_date(table.where(i), cells[i]))
    if not has_zone and (found := _first_without_zone(table)):
        problems.append(no_zone(*found, f", or {LOCAL} for each airport's own"))
    if problems:
        raise InputError(*problems)


@dataclass
class _Reader:
    records: Records
    request: Request
    options: ListOptions
    zone: tzinfo | None  # of times written without one; none for each airport's own

    def add_flights(self, table: Table) -> None:
        records, account = self.records, self.records.accounts["rows"]
        cells = [_values(table, column) for column in Row._fields]
        seen, estimated = set(), []
        for number, row in zip(table.rows, map(Row, *cells), strict=True):
            try:
                origin, destination = self._airports(row)
                takeoff, seconds = self._times(row, origin, destination)
                flight = _flight(row, origin, destination, takeoff, seconds)
                identity = (flight.name, flight.tail, flight.route, takeoff)
                if identity in seen and (row.flight or flight.tail):
                    raise Unusable("a duplicate", f"{flight.name} is listed twice.")
            except Unusable as fault:
                account.reject(fault.args[0], number, fault.args[1])
                continue
            seen.add(identity)
            if reason := self.request.cut(flight, records.day):
                account.leave(reason)
                continue
            account.kept += 1
            records.flights.append(flight)
            records.directs[flight.route] = Direct(origin.position, destination.position, seconds)
            records.airports |= {end.code: end.position for end in (origin, destination)}
            estimated += [] if row.arrival else [flight.name]
        if estimated:
            log.warning(f"No arrival time for {some(estimated)}: estimating it from the distance.")
        if odd := {cell for cell in cells[-1] if cell and not _wake(cell)}:
            log.warning(f"{table.path}: the wake classes {some(sorted(odd))} are not J, H, M or L.")

    def _airports(self, row: Row) -> tuple[Airport, Airport]:
        codes = (row.origin, row.destination)
        if not all(map(is_airport, codes)):
            detail = f"from {codes[0]!r} to {codes[1]!r}. Fill in the airport's code."
            raise Unusable("no origin or destination", detail)
        origin, destination = map(self.records.gazetteer.find, codes)
        if not (origin and destination):
            raise Unusable("an unknown airport", f"{codes[bool(origin)]}. List it in --airports.")
        if origin.position == destination.position:
            raise Unusable("no journey", f"from {codes[0]} to {codes[1]}.")
        return origin, destination

    def _times(self, row: Row, origin: Airport, destination: Airport) -> tuple[int, int]:
        """The take-off, in seconds since 1970, and the seconds in the air."""
        day, ends = self.records.day, (origin.position, destination.position)
        (leaves,) = self._instants(row.departure, [day], origin)
        takeoff = leaves + round(60 * self.options.taxi_out)
        if not row.arrival:
            return takeoff, typical_air_time(*ends)
        written, _ = date_and_clock(row.arrival)
        # With no date it is the next such time. The date line takes a day away, or adds one.
        days = DateCells(written).days() if written else [day + timedelta(n) for n in range(-1, 3)]
        near = [other for other in days if abs((other - day).days) <= 2]
        later = [t for t in self._instants(row.arrival, near, destination) if t > leaves]
        seconds = min(later, default=leaves) - round(60 * self.options.taxi_in) - takeoff
        km = kilometres(*ends)
        if not is_credible(seconds, km) or seconds < km / FASTEST * 3600:
            detail = (
                f"{origin.code} to {destination.code}, {km:,.0f} km, from {row.departure!r} to "
                f"{row.arrival!r}. Check the times, and --timezone."
            )
            raise Unusable("no credible times", detail)
        return takeoff, seconds

    def _instants(self, cell: str, days: Sequence[date], airport: Airport) -> list[int]:
        if (clock := read_clock(date_and_clock(cell)[1])) is None:
            raise Unusable("no readable time", f"{cell!r}. {FORMS}.")
        zone = None if clock.zone else self.zone or airport.zone
        instants, faults = [], []
        for day in days:
            try:
                instants.append(round(clock.on(day, zone)))
            except ValueError as error:
                faults.append(f"{cell!r}: {error}.")
        if faults and not instants:
            raise Unusable("no readable time", faults[0])
        return instants


def _values(table: Table, column: str) -> list[str]:
    if column in ("departure", "arrival"):  # as written, for messages
        return table.parse(column, lambda cell: code_or_nothing(cell) and cell, "")
    return table.parse(column, code_or_nothing, "")


def _wake(cell: str) -> str:
    return cell if cell in WAKE_WORDS.values() else WAKE_WORDS.get(cell, "")


def _flight(row: Row, origin: Airport, destination: Airport, takeoff: int, seconds: int) -> Flight:
    pair = f"{origin.code}-{destination.code}"
    name = row.airline + row.flight if row.flight.isdigit() else row.flight
    numbered = re.fullmatch(r"([A-Z][A-Z\d]|\d[A-Z]) ?\d{1,4}", name)  # as IATA has it: BA117
    return Flight(
        name or row.registration or pair,
        *(origin.code, destination.code, takeoff, f"{pair}-{seconds}s".replace(" ", "")),
        airline=row.airline or airline_of(name) or (numbered[1] if numbered else ""),
        tail=known_tail(row.registration.replace("-", "")) or known_tail(row.icao24),
        wake=_wake(row.wake),
        type=aircraft_type(row.type),
    )
