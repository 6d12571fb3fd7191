"""When an airport can next serve a movement. The simulator and slot times both follow this."""

import math
from collections.abc import Sequence

from atfm_sim.scenario.capacity import NEVER, Timeline
from atfm_sim.scenario.model import Runway, Scenario

MOVEMENTS = ("departures", "arrivals")


class Meter:
    """Keeps events 60 / rate minutes apart, at the rate in force at the leader's event."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.free = -math.inf  # with its fraction of a second, so that rounding loses no capacity

    def spaced(self, second: int) -> int:
        return _ceil(self.free) if self.free > second else second

    def earliest(self, second: int) -> int:
        return self.timeline.next_open(self.spaced(second))

    def use(self, second: int) -> None:
        exact = self.free if 0 < second - self.free < 1 else second
        self.free = min(exact + 3600 / self.timeline.at(second), NEVER)


class Strip:
    """One runway, in whichever modes its rows give it."""

    def __init__(self, name: str, rows: Sequence[Runway], scenario: Scenario) -> None:
        self.name = name
        self.rows = {m: [row for row in rows if row.mode in (m, "mixed")] for m in MOVEMENTS}
        self.minima = {m: getattr(scenario.settings.wake, m) for m in MOVEMENTS}
        self.free = -math.inf
        self.leaders: dict[str, int] = {}  # when each wake class last used it

    def earliest(self, movement: str, wake: str, second: int) -> int:
        clear, minima = max(self.free, second), self.minima[movement]
        for leader, moved in self.leaders.items():  # a wake outlasts a movement in between
            clear = max(clear, moved + 60 * minima.get(leader, {}).get(wake, 0))
        second = _ceil(clear)
        opens = (max(second, row.start) for row in self.rows[movement] if second < row.end)
        return min(opens, default=NEVER)

    def use(self, movement: str, wake: str, second: int) -> None:
        separation = max(r.separation for r in self.rows[movement] if r.start <= second < r.end)
        self.free = (self.free if 0 < second - self.free < 1 else second) + separation
        self.leaders[wake] = second


class Airfield:
    """An airport's runways and rates together."""

    def __init__(self, scenario: Scenario, airport: str, rows: Sequence[Runway]) -> None:
        meters = {
            kind: Meter(scenario.timelines[airport, kind])
            for kind in (*MOVEMENTS, "movements")
            if (airport, kind) in scenario.timelines
        }
        self.meters = {m: [meters[k] for k in (m, "movements") if k in meters] for m in MOVEMENTS}
        names = dict.fromkeys(row.runway for row in rows)
        strips = [Strip(name, [r for r in rows if r.runway == name], scenario) for name in names]
        # Leave the mixed runways free where one of a single mode will do.
        strips.sort(key=lambda strip: all(strip.rows.values()))
        self.strips = {m: [strip for strip in strips if strip.rows[m]] for m in MOVEMENTS}
        self.mixed = "movements" in meters or any(row.mode == "mixed" for row in rows)

    def is_open(self, movement: str, second: int) -> bool:
        if any(meter.timeline.at(second) == 0 for meter in self.meters[movement]):
            return False
        return not self.strips[movement] or bool(self._open_rows(movement, second))

    def headway(self, second: int) -> int | None:
        """About how many seconds a take-off holds up the next movement; None if none may go."""
        if not self.is_open("departures", second):
            return None
        gaps = [3600 / meter.timeline.at(second) for meter in self.meters["departures"]]
        if rows := self._open_rows("departures", second):
            gaps.append(max(row.separation for row in rows) / len(rows))
        return _ceil(max(gaps, default=0))

    def last_change(self, second: int) -> int:
        """When the departure rates and runways became what they are at this second."""
        edges = [edge for meter in self.meters["departures"] for edge in meter.timeline.edges]
        for strip in self.strips["departures"]:
            edges += [edge for row in strip.rows["departures"] for edge in (row.start, row.end)]
        return max((edge for edge in edges if edge <= second), default=-NEVER)

    def _open_rows(self, movement: str, second: int) -> list[Runway]:
        rows = (row for strip in self.strips[movement] for row in strip.rows[movement])
        return [row for row in rows if row.start <= second < row.end]

    def earliest(self, movement: str, wake: str, second: int) -> int:
        """The first second from this one on with a runway free and every rate kept, or NEVER."""
        while True:
            asked = second
            for meter in self.meters[movement]:
                second = meter.earliest(second)
            if strips := self.strips[movement]:
                second = min(strip.earliest(movement, wake or "M", second) for strip in strips)
            if second == asked or second >= NEVER:
                return min(second, NEVER)

    def use(self, movement: str, wake: str, second: int) -> str | None:
        """Record a movement at a second that `earliest` gave. Return the runway's name."""
        for meter in self.meters[movement]:
            meter.use(second)
        for strip in self.strips[movement]:
            if strip.earliest(movement, wake or "M", second) == second:
                strip.use(movement, wake or "M", second)
                return strip.name
        return None


def airfields(scenario: Scenario) -> dict[int, Airfield]:
    """A fresh airfield for each resource that has runways or rates."""
    rows: dict[str, list[Runway]] = {
        name: [] for name, kind in scenario.timelines if kind in (*MOVEMENTS, "movements")
    }
    for row in scenario.runways:
        rows.setdefault(row.airport, []).append(row)
    index = scenario.resource_index
    return {index[name]: Airfield(scenario, name, rows[name]) for name in rows if name in index}


def _ceil(second: float) -> int:
    return math.ceil(second - 1e-6) if second < NEVER else NEVER
