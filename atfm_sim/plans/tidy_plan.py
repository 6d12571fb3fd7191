"""A short cut for a plan's table as we write it, which need not be read cell by cell."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from atfm_sim.arrays import Ints, firsts, numbers_of
from atfm_sim.plans.events import CANCEL, ENTER, EVENTS, LAND, TAKEOFF
from atfm_sim.plans.plan import Plan, as_scheduled
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.public import Scenario

SCHEMA = pa.schema(
    {"flight": pa.string(), "event": pa.string(), "resource": pa.string(), "time_s": pa.int64()}
)


def tidy_plan(scenario: Scenario, source: object, latest: int) -> Plan | None:
    """None if anything is amiss or unusual. The full reader then takes it, or says what."""
    try:
        table = pq.ParquetFile(source).read() if isinstance(source, Path) else source
        if not isinstance(table, pa.Table) or any(column.null_count for column in table.columns):
            return None
        if "time" in table.column_names and _times_agree(scenario, table):
            table = table.drop_columns("time")
        if table.schema != SCHEMA:
            return None
        flight = numbers_of(table["flight"], scenario.flights.name)
        event = numbers_of(table["event"], EVENTS)
        resource = numbers_of(table["resource"], scenario.resources)
    except (pa.ArrowException, OSError, KeyError):
        return None
    time, rows = table["time_s"].to_numpy(), np.bincount(flight, minlength=len(scenario.flights))
    if not rows.all() or (np.diff(flight) < 0).any() or not 0 <= time.min() <= time.max() <= latest:
        return None
    first = firsts(rows)
    cancelled = (rows == 1) & (event[first[:-1]] == CANCEL)
    route = _routes(scenario, first, flight, event, resource, time)
    if ((route < 0) & ~cancelled).any():
        return None
    owner, step = scenario.events
    times = time[first[owner] + np.minimum(step, rows[owner] - 1)]
    cancel_time = np.where(cancelled, time[first[:-1]], NEVER)
    schedule = as_scheduled(scenario)
    plan = Plan(scenario, route, times, cancel_time).merge(cancelled, schedule)
    return Plan(scenario, plan.route, plan.time, cancel_time)


def _times_agree(scenario: Scenario, table: pa.Table) -> bool:
    start, types = scenario.clock.start, (table["time"].type, table["time_s"].type)
    if start is None or types != (pa.timestamp("us", "UTC"), pa.int64()):
        return False
    micros = (table["time_s"].to_numpy() + round(start.timestamp())) * 1_000_000
    return bool((table["time"].cast(pa.int64()).to_numpy() == micros).all())


def _routes(
    scenario: Scenario, first: Ints, flight: Ints, event: Ints, resource: Ints, time: Ints
) -> Ints:
    """By flight, the first of its routes that its rows fly, and no faster than they can. Or -1."""
    flights, found = scenario.flights, np.full(len(scenario.flights), -1)
    step, last = np.arange(len(flight)) - first[flight], np.diff(first) - 1
    expected = np.select([step == 0, step == last[flight]], [TAKEOFF, LAND], ENTER)
    for choice in reversed(range(np.diff(flights.first_choice).max())):
        place = np.minimum(flights.first_choice[:-1] + choice, flights.first_choice[1:] - 1)
        route = flights.choices[place]
        start = time - scenario.least_time(flight, route[flight], step)  # never falls on the way
        sound = start >= np.where(step == 0, flights.departure[flight], np.roll(start, 1))
        sound &= (event == expected) & (
            resource == scenario.resource_at(flight, route[flight], step)
        )
        fits = np.logical_and.reduceat(sound, first[:-1]) & (
            scenario.routes.length[route] + 1 == last
        )
        found = np.where(fits, route, found)
    return found
