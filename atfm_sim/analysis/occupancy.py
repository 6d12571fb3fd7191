"""Load against capacity, for each resource, kind and period."""

from typing import NamedTuple

import numpy as np

from atfm_sim.analysis.log import Log, Spans
from atfm_sim.arrays import Floats, Ints
from atfm_sim.options import CountOptions
from atfm_sim.plans.events import ENTER, LAND, TAKEOFF
from atfm_sim.scenario.capacity import Timeline
from atfm_sim.scenario.model import Scenario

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
        moving = [log.of(TAKEOFF, ENTER, LAND) for log in logs]
        times = np.concatenate([log.time for log in moving])
        self.first = int(times.min()) // period
        self.periods = int(max(log.time.max() for log in logs)) // period + 1 - self.first
        index, names = scenario.resource_index, scenario.resources
        series = {key for key in scenario.timelines if key[0] in index}
        for kind, event in (("departures", TAKEOFF), ("arrivals", LAND), ("occupancy", ENTER)):
            used = np.unique(np.concatenate([log.resource[log.event == event] for log in moving]))
            series |= {(names[r], kind) for r in used.tolist()}
        self.series = sorted(series)
        self.row = {kind: np.full(len(names), -1) for kind in ("occupancy", *EVENTS_OF)}
        for i, (name, kind) in enumerate(self.series):
            self.row[kind][index[name]] = i
        self.shape = (len(self.series), self.periods)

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
        climb = self.scenario.flights.takeoff * (options.formulation == "enhanced")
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
            some = log.of(*events)
            start = some.time // period
            climbed = (some.time + climb[some.flight] * (some.event == TAKEOFF)) // period
            total += self._fill(
                self.row[kind][some.resource], start, np.maximum(climbed, start + 1)
            )
        return total

    def _fill(self, row: Ints, start: Ints, end: Ints) -> Ints:
        steps = np.zeros((self.shape[0], self.periods + 1), dtype=np.int64)
        kept = row >= 0
        np.add.at(steps, (row[kept], start[kept] - self.first), 1)
        np.add.at(steps, (row[kept], end[kept] - self.first), -1)
        return np.cumsum(steps, axis=1)[:, :-1]


class Levels(NamedTuple):
    """How many aircraft a resource holds from each second at which that changes."""

    resource: Ints
    time: Ints
    aircraft: Ints


def levels(stays: Spans) -> Levels:
    resource, time = np.tile(stays.resource, 2), np.concatenate((stays.start, stays.end))
    order = np.lexsort((time, resource))
    resource, time = resource[order], time[order]
    aircraft = np.cumsum(np.where(order < len(stays.start), 1, -1))
    settled = (np.diff(resource, append=-1) != 0) | (np.diff(time, append=-1) != 0)
    return Levels(resource[settled], time[settled], aircraft[settled])


def block_totals(counts: Ints, block: Ints) -> Ints:
    """In each cell, the total over the block that it belongs to."""
    totals, row = np.zeros_like(counts), np.arange(len(counts))[:, None]
    np.add.at(totals, (row, block), counts)
    return totals[row, block]
