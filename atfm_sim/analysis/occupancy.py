"""Load against capacity, for each resource, kind and period."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from atfm_sim.analysis.log import Log, Spans
from atfm_sim.arrays import Floats, Ints
from atfm_sim.options import CountOptions
from atfm_sim.plans.events import ENTER, LAND, TAKEOFF
from atfm_sim.scenario.capacity import Timeline
from atfm_sim.scenario.public import Scenario

EVENTS_OF = {
    "departures": (TAKEOFF,),
    "arrivals": (LAND,),
    "movements": (TAKEOFF, LAND),
    "entries": (ENTER,),
}


class Grid:
    """A row for each resource and kind in use, and a column for each period of the logs."""

    def __init__(self, scenario: Scenario, *logs: Log) -> None:
        self.scenario, period = scenario, scenario.period
        times = np.concatenate([log.time[log.event == TAKEOFF] for log in logs])
        self.first = int(times.min()) // period
        self.periods = int(max(log.time.max() for log in logs)) // period + 1 - self.first
        index, names = scenario.resource_index, scenario.resources
        series = {key for key in scenario.timelines if key[0] in index}
        for kind, event in (("departures", TAKEOFF), ("arrivals", LAND), ("occupancy", ENTER)):
            used = np.concatenate([log.resource[log.event == event] for log in logs])
            used = np.flatnonzero(np.bincount(used))
            series |= {(names[r], kind) for r in used.tolist()}
        self.series = sorted(series)
        self.row = {kind: np.full(len(names), -1) for kind in ("occupancy", *EVENTS_OF)}
        for i, (name, kind) in enumerate(self.series):
            self.row[kind][index[name]] = i
        self.shape = (len(self.series), self.periods)

    @cached_property
    def capacity(self) -> tuple[Floats, Ints]:
        """What each cell allows, and the column at which its block begins."""
        timelines, unlimited = self.scenario.timelines, Timeline()
        rows = (
            timelines.get(key, unlimited).by_period(self.scenario.period, self.first, self.periods)
            for key in self.series
        )
        allowed, block = zip(*rows, strict=True)
        return np.array(allowed), np.array(block)

    def counted(self, log: Log, options: CountOptions) -> Ints:
        """What the capacity constraints make of a plan."""
        period = self.scenario.period
        climb = self.scenario.flights.least_climb * (options.formulation == "enhanced")
        stays = log.stays()
        end = stays.end // period
        if options.counting == "safe":
            end = -(-stays.end // period)
            # Back in a sector within the period that it left, a flight is still one aircraft.
            order = np.lexsort((stays.resource, stays.flight))
            a, b = order[:-1], order[1:]
            again = (stays.flight[a] == stays.flight[b]) & (stays.resource[a] == stays.resource[b])
            end[a[again]] = np.minimum(end[a[again]], stays.start[b[again]] // period)
        in_sectors = self._fill(self.row["occupancy"][stays.resource], stays.start // period, end)
        return in_sectors + self._events(log, climb)

    def realized(self, log: Log) -> Ints:
        """The most aircraft at once in a sector, and the number of events for any other kind."""
        stays, period = log.stays(), self.scenario.period
        row = self.row["occupancy"][stays.resource]
        peak = self._fill(row, -(-stays.start // period), -(-stays.end // period))  # as it begins
        steps = levels(stays)
        rows = self.row["occupancy"][steps.resource]
        np.maximum.at(peak, (rows, steps.time // period - self.first), steps.aircraft)
        return peak + self._events(log, np.zeros(len(self.scenario.flights), dtype=np.int64))

    def _events(self, log: Log, climb: Ints) -> Ints:
        period, total = self.scenario.period, np.zeros(self.shape, dtype=np.int64)
        for kind, events in EVENTS_OF.items():
            if (self.row[kind] < 0).all():
                continue
            some = log.of(*events)
            start = some.time // period
            climbed = (some.time + climb[some.flight] * (some.event == TAKEOFF)) // period
            total += self._fill(
                self.row[kind][some.resource], start, np.maximum(climbed, start + 1)
            )
        return total

    def _fill(self, row: Ints, start: Ints, end: Ints) -> Ints:
        kept, width = np.flatnonzero(row >= 0), self.periods + 1
        zero, cells = row[kept] * width - self.first, self.shape[0] * width
        begun, ended = (np.bincount(zero + at[kept], minlength=cells) for at in (start, end))
        steps = (begun - ended).reshape(-1, width)
        return np.cumsum(steps, axis=1)[:, :-1]


class Levels(NamedTuple):
    """How many aircraft a resource holds from each second at which that changes."""

    resource: Ints
    time: Ints
    aircraft: Ints


def levels(stays: Spans) -> Levels:
    # One sort orders all changes by resource and second. The last bit says which way each goes.
    place = stays.resource * 2**33
    changes = np.sort(np.concatenate((place + stays.start * 2 + 1, place + stays.end * 2)))
    settled = np.flatnonzero(np.diff(changes >> 1, append=-1))
    aircraft = np.cumsum((changes & 1) * 2 - 1)[settled]
    return Levels(changes[settled] >> 33, (changes[settled] >> 1) & (2**32 - 1), aircraft)


def block_totals(counts: Ints, block: Ints) -> Ints:
    """In each cell, the total over the block that it belongs to."""
    totals, row = np.zeros_like(counts), np.arange(len(counts))[:, None]
    np.add.at(totals, (row, block), counts)
    return totals[row, block]
