"""Each table of a scenario, from text cells to the model. Faults go to the table's `problems`."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import chain
from typing import Any
from unicodedata import normalize

import numpy as np

from atfm_sim.arrays import Ints, firsts
from atfm_sim.errors import nearest, some
from atfm_sim.scenario import limits
from atfm_sim.scenario.capacity import KINDS, NEVER, Capacity
from atfm_sim.scenario.clock import Clock
from atfm_sim.scenario.curves import NO_CURVE, Curves
from atfm_sim.scenario.flights import FIELDS, Flights, Routes
from atfm_sim.scenario.model import MODES, Runway
from atfm_sim.scenario.settings import Defaults, Settings
from atfm_sim.tables.table import Table, keyword, truth

COLUMNS = {  # required, optional
    "flights": (
        ("flight", "origin", "destination", "departure", "route"),
        (
            *("previous", "airline", "wake", "alternatives", "exempt", "type", "curve"),
            *("arrival", "taxi_in", "late", "withdrawn", *Defaults.model_fields),
        ),
    ),
    "routes": (("route", "sector", "minutes"), ()),
    "capacities": (
        ("resource", "kind", "capacity"),
        ("start", "end", "announced", "per", "note", "future", "forecast"),
    ),
    "costs": (("curve", "minutes", "cost"), ()),
    "airports": (("airport", "lat", "lon"), ("name",)),
    "runways": (("airport", "runway", "mode"), ("separation", "start", "end")),
}
WAKE_WORDS = {"SUPER": "J", "HEAVY": "H", "MEDIUM": "M", "LIGHT": "L"}
DEFAULT_SEPARATION = 1.0  # minutes; about the time that one movement holds a runway
HINTS = 20  # looking for the nearest name is slow, and the first few make the point


def read_routes(table: Table, resources: dict[str, int]) -> Routes:
    names: dict[str, int] = {}
    route = _number(table.names("route"), names)
    sector = _number(table.names("sector"), resources)
    _spelled_alike(table, "route")
    _spelled_alike(table, "sector")
    minutes = np.array(table.parse("minutes", table.number(limits.MINUTES), 0.0, required=True))
    order = np.argsort(route, kind="stable")
    first = firsts(np.bincount(route))
    # Round each entry's own time, so that no error builds up along a route.
    elapsed = np.concatenate(([0], np.cumsum(minutes[order] * 60)))
    start = elapsed[first[route[order]]]
    seconds = np.floor(elapsed[1:] - start + 0.5001) - np.floor(elapsed[:-1] - start + 0.5001)
    return Routes(list(names), first, sector[order], seconds.astype(np.int64))


def read_flights(
    table: Table,
    settings: Settings,
    clock: Clock,
    routes: Routes,
    curves: Curves,
    resources: dict[str, int],
) -> Flights:
    if not 0 < len(table) <= limits.FLIGHTS:
        table.problems.append(
            f"{table.path} has {len(table):,} flights. Give from 1 to {limits.FLIGHTS:,}."
        )
    names = table.names("flight")
    index = _unique(table, "flight", "Give each flight a name of its own.")
    origin = _number(table.names("origin"), resources)
    destination = _number(table.names("destination"), resources)
    _spelled_alike(table, "origin", "destination")
    _spelled_alike(table, "airline")
    route_of = _lookup({name: r for r, name in enumerate(routes.name)}, "the routes table")
    curve_of = _lookup({name: c for c, name in enumerate(curves.name)}, "the costs table")
    filed = table.parse("route", route_of, 0, required=True)
    none: list[int] = []
    others = table.parse("alternatives", lambda cell: [route_of(r) for r in cell.split()], none)
    choices = [list(dict.fromkeys((r, *more))) for r, more in zip(filed, others, strict=True)]
    previous = np.array(table.parse("previous", _lookup(index, "this table"), -1), dtype=np.int64)
    _check_rotations(table, previous, origin, destination)

    def departure(cell: str) -> int:
        if (second := clock.seconds(cell)) < 0:
            raise ValueError("this is before the scenario's start. Mend it, or move `start` back")
        return second

    def seconds(column: str) -> Ints:
        minutes = np.array(table.parse(column, table.number(limits.MINUTES), 0.0))
        return np.rint(minutes * 60).astype(np.int64)

    departures = np.array(table.parse("departure", departure, 0, required=True), dtype=np.int64)
    arrivals = np.array(table.parse("arrival", clock.seconds, NEVER), dtype=np.int64)
    _check_arrivals(table, departures, arrivals)
    wake = keyword(sorted(settings.wake.classes))
    terms: dict[str, Any] = {}
    for column, default in settings.defaults:
        is_cost = column.endswith("_cost")
        read = table.number(limits.COST if is_cost else limits.MINUTES)
        values = np.array(table.parse(column, read, math.inf if default is None else default))
        terms[FIELDS.get(column, column)] = (
            values.astype(float) if is_cost else np.rint(values * 60).astype(np.int64)
        )
    return Flights(
        name=names,
        airline=table.text("airline"),
        type=table.text("type"),
        wake=table.parse("wake", lambda cell: wake(WAKE_WORDS.get(cell.upper(), cell)), ""),
        origin=origin,
        destination=destination,
        departure=departures,
        arrival=arrivals,
        taxi_in=seconds("taxi_in"),
        late=seconds("late"),
        withdrawn=np.array(table.parse("withdrawn", clock.seconds, NEVER), np.int64).clip(0),
        exempt=np.array(table.parse("exempt", truth, False), dtype=bool),
        curve=np.array(table.parse("curve", curve_of, NO_CURVE), dtype=np.int64),
        previous=previous,
        first_choice=firsts([len(some_routes) for some_routes in choices]),
        choices=np.array([r for some_routes in choices for r in some_routes], dtype=np.int64),
        **terms,
    )


def _check_arrivals(table: Table, departure: Ints, arrival: Ints) -> None:
    """An arrival may lie a little before the take-off, which has a taxi time added to it."""
    for f in np.flatnonzero(arrival < departure - limits.TAXI * 60).tolist():
        table.complain(
            f, "arrival", "it is before the departure. Past midnight, write 25:10 or give the date."
        )


def _check_rotations(table: Table, previous: Ints, origin: Ints, destination: Ints) -> None:
    names, before = table.text("flight"), previous.tolist()
    following: dict[int, int] = {}
    for f, p in enumerate(before):
        if p < 0:
            continue
        if destination[p] != origin[f]:
            table.complain(
                f,
                "previous",
                f"it lands at {table.text('destination')[p]}, but {names[f]} leaves from "
                f"{table.text('origin')[f]}. Name the flight that brings the aircraft, or none.",
            )
        if following.setdefault(p, f) != f:
            table.complain(
                f,
                "previous",
                f"its aircraft already goes on to fly {names[following[p]]}. Keep one of the two.",
            )
    walk_of = [-1] * len(before)
    for walk in range(len(before)):
        f = walk
        while f >= 0 and walk_of[f] < 0:
            walk_of[f], f = walk, before[f]
        if f >= 0 and walk_of[f] == walk:
            loop = [f]
            while before[loop[-1]] != f:
                loop.append(before[loop[-1]])
            table.complain(
                f,
                "previous",
                f"a loop of {some(names[g] for g in loop)}. Empty it for the aircraft's first leg.",
            )


def read_capacities(table: Table, clock: Clock) -> tuple[Capacity, ...]:
    starts, ends = _spans(table, clock)
    rows = zip(
        table.names("resource"),
        table.parse("kind", keyword(KINDS), "", required=True),
        table.parse("capacity", table.number(limits.CAPACITY), 0.0, required=True),
        starts,
        ends,
        table.parse("announced", lambda cell: max(clock.seconds(cell), 0), 0),
        table.parse("per", lambda cell: round(table.number(limits.MINUTES)(cell) * 60), None),
        table.text("note"),
        [tuple(dict.fromkeys(cell.split())) for cell in table.text("future")],
        table.parse("forecast", lambda cell: max(clock.seconds(cell), 0), 0),
        strict=True,
    )
    capacities = tuple(Capacity(*row) for row in rows)
    for i, row in enumerate(capacities):
        if row.per == 0:
            table.complain(i, "per", "a block needs a length. Give its minutes, or leave it empty.")
        if row.kind == "occupancy" and row.per:
            table.complain(i, "per", "occupancy is not a rate. Empty it, or use the kind entries.")
        if row.kind == "occupancy" and row.capacity % 1:
            table.complain(i, "capacity", "a sector holds whole aircraft. Round it.")
    return capacities


def read_airports(table: Table) -> dict[str, tuple[float, float]]:
    _unique(table, "airport", "Keep one row for each airport.")
    lat = table.parse("lat", table.number(90, least=-90), 0.0, required=True)
    lon = table.parse("lon", table.number(180, least=-180), 0.0, required=True)
    return dict(zip(table.names("airport"), zip(lat, lon, strict=True), strict=True))


def read_runways(table: Table, clock: Clock) -> tuple[Runway, ...]:
    rows = zip(
        table.names("airport"),
        table.names("runway"),
        table.parse("mode", keyword(MODES), "", required=True),
        table.parse("separation", table.number(60), DEFAULT_SEPARATION),
        *_spans(table, clock),
        strict=True,
    )
    return tuple(
        Runway(
            airport, name, mode, round(minutes * 60, 6), start or 0, NEVER if end is None else end
        )
        for airport, name, mode, minutes, start, end in rows
    )


def _spans(table: Table, clock: Clock) -> tuple[list[int | None], list[int | None]]:
    starts: list[int | None] = table.parse("start", clock.seconds, None)
    ends: list[int | None] = table.parse("end", clock.seconds, None)
    for i, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if start is not None and end is not None and end <= start:
            table.complain(
                i, "end", "it is not after the start. Past midnight, write 25:10 or give the date."
            )
    return starts, ends


def _number(names: list[str], index: dict[str, int]) -> Ints:
    """Each name's number in `index`, which grows to hold new names."""
    return np.array([index.setdefault(name, len(index)) for name in names], dtype=np.int64)


def _spelled_alike(table: Table, *columns: str) -> None:
    """Refuse `lga` beside `LGA`: it would count as another place, and escape its capacities."""
    spellings: dict[str, str] = {}
    for name, _ in Counter(chain(*map(table.text, columns))).most_common():
        usual = spellings.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)
        if name != usual:
            column = next(column for column in columns if name in table.text(column))
            table.complain(
                table.text(column).index(name),
                column,
                f"other rows spell it {usual!r}. Write it alike, or give it a name of its own.",
            )


def _unique(table: Table, column: str, remedy: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for i, name in enumerate(table.text(column)):
        if index.setdefault(name, i) != i and name:
            table.complain(i, column, f"a duplicate of row {table.rows[index[name]]}. {remedy}")
    return index


def _lookup(index: dict[str, int], place: str) -> Callable[[str], int]:
    hints = iter(range(HINTS))

    def read(name: str) -> int:
        if name not in index:
            hint = nearest(name, index) if next(hints, None) is not None else ""
            raise ValueError(f"unknown: {place} has no {name!r}.{hint or ' Add it there.'}")
        return index[name]

    return read
