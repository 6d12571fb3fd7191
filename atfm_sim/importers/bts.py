"""US on-time records as scheduled demand: flights cancelled or diverted on the day stay in."""

import logging
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Floats
from atfm_sim.errors import InputError, some
from atfm_sim.importers.account import Account
from atfm_sim.importers.airports import Airports
from atfm_sim.importers.assemble import Records
from atfm_sim.importers.bts_columns import LAYOUT, check_header, clock_minutes, month_first
from atfm_sim.importers.capacities import Landing
from atfm_sim.importers.days import read_day
from atfm_sim.importers.known_airports import Airport
from atfm_sim.importers.request import Request
from atfm_sim.importers.tracks import Direct, kilometres, typical_air_time
from atfm_sim.importers.traffic import Flight, known_tail
from atfm_sim.tables.table import MISSING, Table

log = logging.getLogger(__name__)

TAXI_OUT = 10  # minutes, where the file has no taxi time for an airport
TAXI_IN = 5
KM_A_MILE = 1.609344
AIRPORTS_REMEDY = "Pass --airports a table that lists them, such as BTS's Master Coordinate."
REMARK = (
    "Take-off is the scheduled gate time plus the airport's lower-quartile taxi time. Routes are "
    "great circles at the city pair's lower-quartile air time."
)


class Leg(NamedTuple):
    row: int  # its place in the day's table
    origin: Airport
    destination: Airport
    gate: int  # scheduled, in seconds since 1970
    block: float  # scheduled minutes from gate to gate, or NaN

    @property
    def route(self) -> str:
        return f"{self.origin.code}-{self.destination.code}"


def read_bts(path: Path, request: Request, observed_drops: bool) -> Records:
    only_origin = check_header(path, request.encoding, observed_drops)
    account = Account(path)
    day, table = read_day(LAYOUT, _date_cells, request, account)
    if only_origin:
        table.columns["origin"] = [only_origin] * len(table)
    airports = Airports(request, day, zones=True)
    legs = _legs(table, day, airports, account)
    source = "the on-time records of the US Bureau of Transportation Statistics"
    records = Records("bts", source, day, {"rows": account}, REMARK, airports)
    for column, loss in (("airline", "airlines"), ("tail", "rotations")):
        if column not in table.columns:
            log.warning(f"{path} has no {column} column, so the scenario has no {loss}.")
    rows = [leg.row for leg in legs]
    taxi_out, air_time = _numbers(table, "taxi_out")[rows], _numbers(table, "air_time")[rows]
    taxi = _lower_quartiles([leg.origin.code for leg in legs], taxi_out)
    if unknown := sorted({leg.origin.code for leg in legs} - taxi.keys()):
        log.info(f"No taxi time is recorded at {some(unknown)}: assuming {TAXI_OUT} minutes.")
    directs = _directs(legs, air_time, taxi)
    airlines, flight_numbers, tails = (table.codes(c) for c in ("airline", "number", "tail"))
    seen, repeated = set(), set()
    for leg in legs:
        origin, destination = leg.origin.code, leg.destination.code
        airline, number, tail = airlines[leg.row], flight_numbers[leg.row], tails[leg.row]
        flight = Flight(
            f"{airline}{number}-{origin}{destination}".lstrip("-"),
            *(origin, destination, leg.gate + 60 * taxi.get(origin, TAXI_OUT), leg.route, airline),
            tail=known_tail(tail),
        )
        if number and (flight.name, leg.gate) in seen:
            account.reject("a duplicate", table.rows[leg.row], f"{flight.name} is listed twice.")
            repeated.add(leg.row)
        elif reason := request.cut(flight, day):
            account.leave(reason)
        else:
            account.kept += 1
            records.flights.append(flight)
            records.directs[leg.route] = directs[leg.route]
            records.airports |= {origin: leg.origin.position, destination: leg.destination.position}
        seen.add((flight.name, leg.gate))
    _cross_check(table, day, legs)
    if observed_drops:
        late = _numbers(table, "departure_delay", least=-1440)[rows]
        system = np.nan_to_num(_numbers(table, "system_delay")[rows])  # empty unless 15 min late
        records.landings = [
            Landing(leg.destination.code, leg.gate + round(60 * minutes), delay)
            for leg, minutes, delay in zip(legs, late + taxi_out + air_time, system, strict=True)
            if not math.isnan(minutes) and leg.row not in repeated
        ]
    return records


def _numbers(table: Table, column: str, least: float = 0) -> Floats:
    return np.array(table.estimates(column, 20_000, least))


def _date_cells(table: Table) -> Iterable[tuple[str, ...]]:
    if "month_first" in table.columns:
        return ((month_first(cell), "", "", "") for cell in table.text("month_first"))
    return zip(*map(table.text, ("date", "year", "month", "day")), strict=True)


def _legs(table: Table, day: date, airports: Airports, account: Account) -> list[Leg]:
    """The rows that say where and when."""
    origins, destinations = table.codes("origin"), table.codes("destination")
    unknown = sorted(key for key in {*origins, *destinations} if key and not airports.find(key))
    if not airports.table and unknown and all(map(str.isdigit, origins)):
        nameless = "" if "airline" in table.columns else ", and has no carrier column"
        raise InputError(
            f"{table.path} gives only numeric airport ids ({some(unknown, 3)}), no airport codes "
            f"(ORIGIN and DEST){nameless}. {AIRPORTS_REMEDY}"
        )
    cells = {*table.text("departure"), *table.text("arrival")}
    minutes = {cell: clock_minutes(cell, day) for cell in cells}
    faulty = {cell for cell in table.text("arrival") if minutes[cell] is None}
    if faulty := {repr(cell) for cell in faulty if cell.upper() not in MISSING}:
        log.warning(f"{table.path}: the arrival times {some(sorted(faulty))} count as empty.")
    columns = (origins, destinations, table.text("departure"), table.text("arrival"))
    legs, unsure = [], []
    for i, (a, b, leaves, arrives, block) in enumerate(
        zip(*columns, _numbers(table, "block").tolist(), strict=True)
    ):
        row, origin, destination = table.rows[i], airports.find(a), airports.find(b)
        if not (a and b):
            account.reject("no origin or destination", row, "a cell is empty. Fill it in.")
        elif not (origin and destination):
            detail = f"{a} to {b}. Unknown are {some(unknown)}. {AIRPORTS_REMEDY}"
            account.reject("an unknown airport", row, detail)
        elif origin.code == destination.code:
            account.reject("no journey", row, f"from {a} to {b}.")
        elif (departure := minutes[leaves]) is None:
            account.reject("no scheduled departure", row, f"{leaves!r}. Write local time as hhmm.")
        else:
            gates = _instants(day, departure, origin)
            if len(gates) > 1 or math.isnan(block):
                blocks = [_block(gate, day, minutes[arrives], destination) for gate in gates]
                if len(gates) > 1 and block not in blocks:
                    unsure.append(str(row))
                choice = blocks.index(block) if block in blocks else 0
                gates, block = [gates[choice]], blocks[choice] if math.isnan(block) else block
            legs.append(Leg(i, origin, destination, gates[0], block))
    if unsure:
        log.warning(
            f"{table.path}, row {some(unsure)}: the clocks change at the scheduled departure, and "
            "no elapsed time settles it. It is read by the clock before the change."
        )
    return legs


def _instants(day: date, minutes: int, airport: Airport) -> list[int]:
    """A local time in seconds since 1970. Where the clocks change: by the old, then the new."""
    local = datetime.combine(day, time(), airport.zone) + timedelta(minutes=minutes)
    return list(dict.fromkeys(int(local.replace(fold=fold).timestamp()) for fold in (0, 1)))


def _block(gate: int, day: date, arrival: int | None, airport: Airport) -> float:
    """Minutes until the clock at the destination next shows the arrival time."""
    if arrival is None:
        return math.nan
    days = (-2, -1, 0, 1, 2)  # the date line takes a day away, or adds one
    instants = (t for later in days for t in _instants(day, arrival + 1440 * later, airport))
    return (next((t for t in instants if t > gate), math.nan) - gate) / 60


def _lower_quartiles(keys: Sequence[Hashable], minutes: Iterable[float]) -> dict[Hashable, int]:
    """Unimpeded times, without the queues of the day: the simulation makes its own."""
    groups = defaultdict(list)
    for key, value in zip(keys, minutes, strict=True):
        if value > 0:
            groups[key].append(value)
    return {key: round(sorted(values)[(len(values) - 1) // 4]) for key, values in groups.items()}


def _directs(legs: list[Leg], air_time: Floats, taxi: dict[Hashable, int]) -> dict[str, Direct]:
    """Each city pair's air time: as flown, or else as scheduled, or else from its distance."""
    routes = [leg.route for leg in legs]
    flown = _lower_quartiles(routes, air_time)
    aloft = (leg.block - taxi.get(leg.origin.code, TAXI_OUT) - TAXI_IN for leg in legs)
    scheduled = _lower_quartiles(routes, aloft)
    directs, estimated = {}, []
    for route, leg in dict(zip(routes, legs, strict=True)).items():
        ends = (leg.origin.position, leg.destination.position)
        typical = typical_air_time(*ends)
        recorded = (60 * times[route] for times in (flown, scheduled) if route in times)
        seconds = next((t for t in recorded if 0 < t < 3 * typical + 3600), None)
        directs[route] = Direct(*ends, seconds or typical)
        if seconds is None:
            estimated.append(route)
    if estimated:
        log.warning(f"No credible air time for {some(estimated)}: estimating it from the distance.")
    return directs


def _cross_check(table: Table, day: date, legs: list[Leg]) -> None:
    """Test positions and zones against the file: a closed airport's code may have moved on."""
    stated, arrivals = _numbers(table, "distance") * KM_A_MILE, table.text("arrival")
    far, out_of_step = [], []
    for route, leg in {leg.route: leg for leg in legs}.items():
        if abs(kilometres(leg.origin.position, leg.destination.position) - stated[leg.row]) > 150:
            far.append(route)
        block = _block(leg.gate, day, clock_minutes(arrivals[leg.row], day), leg.destination)
        if abs(block - leg.block) >= 30:
            out_of_step.append(route)
    for routes, what, remedy in (
        (far, "distance does not fit the airports' positions", "lat and lon"),
        (out_of_step, "elapsed time does not fit the airports' time zones", "timezone"),
    ):
        if routes:
            log.warning(
                f"{table.path}: the {what} on {some(routes)}. If an airport is wrong, give its "
                f"{remedy} in --airports."
            )
