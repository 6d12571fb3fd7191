"""The capacities that a recorded day shows. Recorded times are minutes since 1970."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Floats
from atfm_sim.importers.shared.capacities import LEAST_OCCUPANCY, NOTICE
from atfm_sim.importers.shared.demand import demand
from atfm_sim.importers.shared.traffic import HOUR, Noted, Traffic
from atfm_sim.scenario.capacity import Capacity, timelines

# A rate is flown as even spacing, and below this it would be wider than that of a single runway.
LEAST_FAIR_RATE = 60
# An hour is short of capacity if its queue is this long on average, has so many flights in it, and
# costs so many minutes for each movement.
LEAST_QUEUE, LEAST_QUEUED = 2, 4
LEAST_WAIT = {"arrivals": 10, "departures": 5}
UNUSED = 0.04  # the share of slots that go unused though flights wait, as they do when flown here
LEAST_RATE = 2  # an hour; a ground stop still lands what is in the air
LULL = 2  # hours without a shortage that do not end an episode
REVISION = 3  # hours for which an announcement has the true rates


class Movements(NamedTuple):
    """One airport's take-offs or landings."""

    airport: str
    kind: str
    time: Floats
    wait: Floats  # minutes in the queue for it

    @property
    def peak(self) -> int:
        """The most in any 60 minutes."""
        time = np.sort(self.time)
        return int((np.searchsorted(time, time + 60) - np.arange(len(time))).max())

    def short_hours(self) -> dict[int, float]:
        """While flights queue, the number that move is about the capacity. By hour since 1970."""
        joined = self.time - self.wait
        hours = np.arange(joined.min() // 60, self.time.max() // 60 + 1)[:, None]
        queued = (np.minimum(self.time, 60 * hours + 60) - np.maximum(joined, 60 * hours)).clip(0)
        moved, minutes = (self.time // 60 == hours).sum(1), queued.sum(1)
        short = minutes >= np.maximum(60 * LEAST_QUEUE, LEAST_WAIT[self.kind] * moved)
        short &= (queued > 0).sum(1) >= LEAST_QUEUED
        rate = np.minimum(moved * (1 + UNUSED), self.peak).clip(LEAST_RATE).round(1)
        return {int(hour): float(r) for hour, r in zip(hours[short, 0], rate[short], strict=True)}


def fair_rates(movements: list[Movements]) -> list[Noted]:
    return [
        (Capacity(m.airport, m.kind, m.peak), "observed: the most in any 60 minutes")
        for m in movements
        if m.peak >= LEAST_FAIR_RATE
    ]


def drops(movements: list[Movements], zero: int, usual: list[Capacity]) -> list[Noted]:
    """The rows of each episode of short hours. `zero` is the clock's, in seconds since 1970."""
    in_force, rows = timelines(usual), []
    for m in movements:
        rates = {hour - zero // HOUR: rate for hour, rate in m.short_hours().items()}
        if limit := in_force.get((m.airport, m.kind)):
            rates = {hour: rate for hour, rate in rates.items() if rate < limit.at(hour * HOUR)}
        episodes: list[dict[int, float]] = []
        for hour, rate in rates.items():
            if not episodes or hour - max(episodes[-1]) > LULL + 1:
                episodes.append({})
            episodes[-1][hour] = rate
        rows += [row for episode in episodes for row in _announced(m, episode, bool(limit))]
    return rows


def _announced(m: Movements, episode: dict[int, float], has_rate: bool) -> Iterator[Noted]:
    """All of it at once, with its later hours at their mean. Revisions give the true rates."""
    first = min(episode)

    def row(start: int, end: int, rate: float, revision: int) -> Capacity:
        announced = max((first + revision * REVISION) * HOUR - NOTICE, 0)
        return Capacity(m.airport, m.kind, rate, start * HOUR, end * HOUR, announced)

    told: dict[int, float] = {}  # by hour; a row that repeats it would change nothing
    if not has_rate:  # or the queue would all move in one second
        note = "assumed for its lulls and the hour after: the most in any 60 minutes"
        yield row(first, max(episode) + 2, m.peak, 0), note
        told = dict.fromkeys(episode, m.peak)
    later = [hour for hour in episode if hour >= first + REVISION]
    expected = round(sum(episode[hour] for hour in later) / max(len(later), 1), 1)
    for _, run in groupby(enumerate(later), key=lambda pair: pair[1] - pair[0]):
        hours = [hour for _, hour in run]
        if told.get(hours[0]) != expected:
            note = "assumed forecast: the mean rate of the episode's later hours"
            yield row(hours[0], hours[-1] + 1, expected, 0), note
            told |= dict.fromkeys(hours, expected)
    for hour, rate in episode.items():
        if told.get(hour) != rate:
            note = "observed while flights queued; notice assumed"
            yield row(hour, hour + 1, rate, (hour - first) // REVISION), note


def sector_limits(
    traffic: Traffic, routes: list[str], takeoff: Floats, air_time: Floats
) -> list[Noted]:
    """No lower than the schedule's peak, or than that of these flights along their routes."""
    changes: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for route, second, minutes in zip(routes, 60 * takeoff, air_time.tolist(), strict=True):
        stretch = 60 * minutes / traffic.duration[route]
        for sector, seconds in traffic.routes[route]:
            changes[sector] += [(second, 1), (second := second + seconds * stretch, -1)]
    rows = []
    for (sector, kind), scheduled in demand(traffic).items():
        if kind == "occupancy":
            carried = np.cumsum([0, *(change for _, change in sorted(changes[sector]))]).max()
            note = f"assumed from a peak of {carried} as flown and {scheduled.max()} as scheduled"
            rows.append(
                (Capacity(sector, kind, max(carried, scheduled.max(), LEAST_OCCUPANCY)), note)
            )
    return rows
