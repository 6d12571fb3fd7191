"""Checks on a scenario as a whole, once each of its rows is known to be sound."""

import difflib

import numpy as np

from atfm_sim.errors import InputError, some
from atfm_sim.scenario import limits
from atfm_sim.scenario.capacity import SECTOR_KINDS
from atfm_sim.scenario.model import Scenario
from atfm_sim.tables.table import Table


def refuse_oversize(scenario: Scenario, table: Table) -> None:
    """Stop a mistyped year or unit before it allocates anything."""
    flights, period = scenario.flights, scenario.period
    window = flights.max_ground_delay + flights.max_air_delay + flights.holding_reserve
    if (widest := window.max() // period) > limits.DELAY_PERIODS:
        raise InputError(
            f"{table.where(int(window.argmax()))}: max_ground_delay, max_air_delay and "
            f"holding_reserve span {widest:,} periods, and the limit is {limits.DELAY_PERIODS:,}. "
            "Lower them, or lengthen `period` in scenario.toml."
        )
    durations = scenario.routes.duration[flights.choices]
    longest = np.maximum.reduceat(durations, flights.first_choice[:-1])
    last = flights.departure + flights.takeoff + longest + window
    periods = int(last.max() // period)
    if periods > (most := limits.periods(len(scenario.resources))):
        f = int(last.argmax())
        raise InputError(
            f"{table.where(f)}: departure {table.text('departure')[f]!r}: the flight may land "
            f"{periods:,} periods after the start, and the limit is {most:,}. Check its date and "
            "the scenario's `start`, or lengthen `period`."
        )


def warnings(scenario: Scenario, tables: dict[str, Table]) -> list[str]:
    """What is allowed, but probably not meant."""
    flights, routes, names = scenario.flights, scenario.routes, scenario.resources
    flown = np.repeat(np.isin(np.arange(len(routes.name)), flights.choices), routes.length)
    sectors = {names[r] for r in np.unique(routes.sector[flown])}
    airports = {names[r] for r in np.union1d(flights.origin, flights.destination)}
    found = []
    unused: dict[str, str] = {}
    for i, row in enumerate(scenario.capacities):
        where = tables["capacities"].where(i)
        place, used = ("sector", sectors) if row.kind in SECTOR_KINDS else ("airport", airports)
        if row.resource not in used and row.resource not in unused:
            unused[row.resource] = _unused(where, place, row.resource, used, len(unused))
        per, period = row.per or 0, scenario.period
        if per > period and (per % period or (row.start or 0) % period):
            found.append(
                f"{where}: its blocks do not line up with the periods, so the planner counts "
                "each period in the block where it begins."
            )
    for i, runway in enumerate(scenario.runways):
        if runway.airport not in airports and runway.airport not in unused:
            where = tables["runways"].where(i)
            unused[runway.airport] = _unused(where, "airport", runway.airport, airports, 0)
    found += list(unused.values())[:10]
    if len(unused) > 10:
        found.append(f"No flight uses {some(list(unused)[10:])} either.")
    if any(flights.wake) and not scenario.runways:
        found.append(
            f"{tables['flights'].path} gives wake classes, which count only on the runways of a "
            "runways table, and there is none."
        )
    return found + _missing_modes(scenario, tables["runways"])


def _unused(where: str, place: str, name: str, used: set[str], so_far: int) -> str:
    close = difflib.get_close_matches(name.upper(), sorted(used), 1, 0) if so_far < 10 else []
    hint = f" The nearest name is {close[0]!r}." if close else ""
    return f"{where}: no flight uses the {place} {name!r}, so the row has no effect.{hint}"


def _missing_modes(scenario: Scenario, table: Table) -> list[str]:
    modes: dict[str, set[str]] = {}
    for runway in scenario.runways:
        modes.setdefault(runway.airport, set()).add(runway.mode)
    needs = {"departures": scenario.flights.origin, "arrivals": scenario.flights.destination}
    return [
        f"{table.path}: {airport} has no runway for its {mode}, so it gets one that only its "
        "rates limit."
        for airport, listed in modes.items()
        for mode, airports in needs.items()
        if not listed & {mode, "mixed"} and scenario.resource_index.get(airport, -1) in airports
    ]
