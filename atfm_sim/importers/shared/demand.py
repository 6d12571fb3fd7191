"""What the undelayed schedule asks of each airport and sector, period by period."""

import numpy as np

from atfm_sim.arrays import Ints, firsts, spread
from atfm_sim.importers.airspace.sectors import OUTSIDE
from atfm_sim.importers.shared.traffic import HOUR, PERIOD, Traffic

PERIODS_AN_HOUR = HOUR // PERIOD

Demand = dict[tuple[str, str], Ints]  # by resource and kind of capacity


def demand(traffic: Traffic) -> Demand:
    """Take-offs and landings in each period, and aircraft in each sector as the planner counts."""
    flights = traffic.flights
    takeoff = np.array([flight.departure for flight in flights]) - traffic.start
    landing = takeoff + [traffic.duration[flight.route] for flight in flights]
    periods = int(landing.max()) // PERIOD + 1

    def count(names: list[str], which: Ints | slice, seconds: Ints) -> dict[str, Ints]:
        unique, number = np.unique(names, return_inverse=True)
        cells = number[which] * periods + seconds // PERIOD
        counts = np.bincount(cells, minlength=len(unique) * periods).reshape(-1, periods)
        return dict(zip(unique.tolist(), counts, strict=True))

    stays = [stay for route in traffic.routes.values() for stay in route]
    sectors, elapsed = [sector for sector, _ in stays], firsts([seconds for _, seconds in stays])
    first = firsts([len(route) for route in traffic.routes.values()])
    number = {name: r for r, name in enumerate(traffic.routes)}
    route = np.array([number[flight.route] for flight in flights])
    flight, step = spread(np.diff(first)[route])
    stay, zero = first[route[flight]] + step, (takeoff - elapsed[first[route]])[flight]
    entered, left = (count(sectors, stay, zero + elapsed[stay + end]) for end in (0, 1))
    by_kind = {
        "departures": count([flight.origin for flight in flights], slice(None), takeoff),
        "arrivals": count([flight.destination for flight in flights], slice(None), landing),
        "occupancy": {s: np.cumsum(entered[s] - left[s]) for s in entered if s != OUTSIDE},
    }
    return {(name, kind): n for kind, counts in by_kind.items() for name, n in counts.items()}


def peak_rate(counts: Ints) -> int:
    """Events an hour, at the pace of the busiest 20 minutes."""
    return 3 * int(np.convolve(counts, np.ones(PERIODS_AN_HOUR // 3, dtype=int)).max())
