"""A flown day against the record of what really happened."""

import math
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from atfm_sim.analysis.outcomes import OUTCOMES, on_time_share
from atfm_sim.arrays import Bools, Floats
from atfm_sim.errors import InputError, some
from atfm_sim.scenario import limits
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.model import Record
from atfm_sim.scenario.public import Scenario
from atfm_sim.tables.table import keyword, read_table

AIRPORTS = 30  # the busiest, which the error covers


class Delays(NamedTuple):
    """Arrival delay in minutes, by flight. NaN for one that did not land."""

    simulated: Floats
    recorded: Floats
    listed: Bools  # the flight is in the record, and has a published arrival


class Validation(NamedTuple):
    figures: dict[str, Any]
    # Minutes of delay by airport, the busiest first, and by hour of scheduled arrival.
    airports: list[str]
    first_hour: int  # its second on the scenario's clock
    simulated: Floats
    recorded: Floats


def validate(scenario: Scenario, flights: pa.Table) -> Validation:
    """Each flight that landed in both counts its arrival delay, with early as 0."""
    delays, destination = _delays(scenario, flights), scenario.flights.destination
    both = ~np.isnan(delays.simulated + delays.recorded)
    if not both.any():
        raise InputError(
            "No flight landed both in the run and in the record, so there is nothing to compare. "
            "The flights table needs its `arrival` column, and the names that the record has."
        )
    arrivals = np.bincount(destination[delays.listed])
    busiest = sorted(np.flatnonzero(arrivals), key=lambda r: (-arrivals[r], scenario.resources[r]))
    busiest = busiest[:AIRPORTS]
    past_the_hour = round(scenario.clock.start.timestamp()) % 3600 if scenario.clock.start else 0
    hour = (scenario.flights.arrival[both] + past_the_hour) // 3600

    def by_airport_and_hour(minutes: Floats) -> Floats:
        sums = np.zeros((len(scenario.resources), np.ptp(hour) + 1))
        np.add.at(sums, (destination[both], hour - hour.min()), minutes[both].clip(0))
        return sums

    simulated, recorded = map(by_airport_and_hour, delays[:2])
    apart = np.abs(simulated - recorded).sum(1)
    airports = [
        {
            "airport": scenario.resources[r],
            "simulated_min": round(simulated[r].sum(), 1),
            "recorded_min": round(recorded[r].sum(), 1),
            "error_min": round(apart[r], 1),
            "error": _ratio(apart[r], recorded[r].sum()),
        }
        for r in sorted(busiest, key=lambda r: -apart[r])
    ]
    figures = {
        "error": _ratio(apart[busiest].sum(), recorded[busiest].sum()),
        "simulated_delay_min": round(simulated.sum(), 1),
        "recorded_delay_min": round(recorded.sum(), 1),
        "delay_ratio": _ratio(simulated.sum(), recorded.sum()),
        "on_time_share": on_time_share(60 * delays.simulated[delays.listed]),
        "recorded_on_time_share": on_time_share(60 * delays.recorded[delays.listed]),
        "flights": int(delays.listed.sum()),
        "not_in_record": int((~delays.listed).sum()),
        "landed": int((~np.isnan(delays.simulated))[delays.listed].sum()),
        "recorded_landed": int((~np.isnan(delays.recorded))[delays.listed].sum()),
        "landed_in_both": int(both.sum()),
        "airports": airports,
    }
    names, first_hour = [scenario.resources[r] for r in busiest], int(hour.min()) * 3600
    return Validation(
        figures, names, first_hour - past_the_hour, simulated[busiest], recorded[busiest]
    )


def _ratio(part: float, whole: float) -> float | None:
    return round(float(part / whole), 6) if whole else None


def _delays(scenario: Scenario, flights: pa.Table) -> Delays:
    if scenario.record is None or "arrival_delay_s" not in flights.column_names:
        raise InputError(
            f"The run of {scenario.name} has no record to compare with. Import the day with "
            "`atfm import bts --as-flown`, which writes record.csv, and run that."
        )
    recorded, names = _read(scenario.record), scenario.flights.name
    listed = np.array([name in recorded for name in names]) & (scenario.flights.arrival != NEVER)
    simulated = flights["arrival_delay_s"].cast(pa.float64()).to_numpy() / 60
    return Delays(simulated, np.array([recorded.get(name, math.nan) for name in names]), listed)


def _read(record: Record) -> dict[str, float]:
    """Each flight's arrival delay."""
    problems: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, record.path.name)
        copy.write_bytes(record.content)
        try:
            table = read_table(copy, ("flight", "outcome", "arrival_delay"), (), problems)
        except InputError as error:
            problems += error.problems
    if not problems:
        names = table.names("flight")
        outcomes = table.parse("outcome", keyword(OUTCOMES.values()), "", required=True)
        delays = table.parse("arrival_delay", table.number(limits.MINUTES, -1440), math.nan)
        for i, (outcome, cell) in enumerate(
            zip(outcomes, table.text("arrival_delay"), strict=True)
        ):
            if outcome and (outcome == "landed") != bool(cell):
                table.complain(i, "arrival_delay", "give it for each flight that landed, only.")
        if twice := [name for name, count in Counter(names).items() if name and count > 1]:
            problems.append(f"{copy} lists {some(twice)} twice. Keep one row for each flight.")
    if problems:
        raise InputError(*(problem.replace(str(copy), str(record.path)) for problem in problems))
    return dict(zip(names, delays, strict=True))
