"""The usual taxi and air times of a day's records, in minutes."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Floats
from atfm_sim.errors import some
from atfm_sim.importers.bts.legs import Leg
from atfm_sim.importers.shared.paths import Direct, typical_air_time
from atfm_sim.sphere import unit_vectors

log = logging.getLogger(__name__)

TAXI_OUT = 10  # where the file has no taxi time for an airport
TAXI_IN = 5
FEW = 3  # flights; the median of fewer would be a flight's own time
NEIGHBOURS = 8  # city pairs that stand in for one with too few flights

Minutes = dict[str, float]  # by airport or by route


class Times(NamedTuple):
    taxi_out: Floats  # by leg
    taxi_in: Floats
    directs: dict[str, Direct]


def lower_quartiles(legs: list[Leg], taxi_out: Floats, air_time: Floats, taxi_in: Floats) -> Times:
    """Unimpeded times, without the queues of the day: the simulation makes its own."""

    def quartiles(keys: Sequence[str], minutes: Iterable[float]) -> Minutes:
        return {key: round(lower_quartile(group)) for key, group in grouped(keys, minutes).items()}

    def taxi(way: str, airports: list[str], minutes: Floats, usual: int) -> Floats:
        known = quartiles(airports, minutes)
        if unknown := sorted({*airports} - known.keys()):
            log.info(
                f"No taxi-{way} time is recorded at {some(unknown)}: assuming {usual} minutes."
            )
        return np.array([known.get(code, usual) for code in airports], dtype=float)

    origins, destinations, routes = _keys(legs)
    out, into = taxi("out", origins, taxi_out, TAXI_OUT), taxi("in", destinations, taxi_in, TAXI_IN)
    aloft = np.array([leg.block for leg in legs]) - out - TAXI_IN
    return Times(out, into, _directs(legs, quartiles(routes, air_time), quartiles(routes, aloft)))


def typical(
    legs: list[Leg], airlines: list[str], taxi_out: Floats, air_time: Floats, taxi_in: Floats
) -> Times:
    """Medians, each of at least a few flights.

    Taxi-in is a mean, as its long tail is a wait for a gate, which nothing else here would make.
    """
    origins, destinations, routes = _keys(legs)
    out = _taxi(origins, airlines, taxi_out, median, TAXI_OUT)
    into = _taxi(destinations, airlines, taxi_in, fmean, TAXI_IN)
    aloft = np.array([leg.block for leg in legs]) - out - into
    scheduled = {route: median(group) for route, group in grouped(routes, aloft).items()}
    flown = {
        r: median(times) for r, times in grouped(routes, air_time).items() if len(times) >= FEW
    }
    return Times(out, into, _directs(legs, flown, _as_on_nearby_routes(legs, scheduled, flown)))


def grouped(keys: Sequence[str], minutes: Iterable[float]) -> dict[str, list[float]]:
    """Only the times above 0, which also leaves out NaN."""
    groups = defaultdict(list)
    for key, value in zip(keys, minutes, strict=True):
        if value > 0:
            groups[key].append(float(value))
    return groups


def lower_quartile(values: list[float]) -> float:
    return sorted(values)[(len(values) - 1) // 4]


def _keys(legs: list[Leg]) -> tuple[list[str], list[str], list[str]]:
    origins, destinations = [leg.origin.code for leg in legs], [g.destination.code for g in legs]
    return origins, destinations, [leg.route for leg in legs]


def _taxi(
    airports: list[str],
    airlines: list[str],
    minutes: Floats,
    average: Callable[[list[float]], float],
    usual: float,
) -> Floats:
    """That of the airline at the airport, or else of the airport, or else of all quiet airports."""
    at_airport = grouped(airports, minutes)
    quiet = ["quiet" if len(at_airport[code]) < FEW else "busy" for code in airports]
    stands = [f"{code} {airline}" for code, airline in zip(airports, airlines, strict=True)]
    found = np.full(len(airports), usual, dtype=float)
    for keys, least in ((quiet, FEW), (airports, FEW), (stands, 2 * FEW)):
        known = {k: average(g) for k, g in grouped(keys, minutes).items() if len(g) >= least}
        found = np.array([known.get(key, other) for key, other in zip(keys, found, strict=True)])
    return found.round(1)


def _as_on_nearby_routes(legs: list[Leg], scheduled: Minutes, flown: Minutes) -> Minutes:
    """Scheduled air times, scaled as flown ones are nearby, where the winds are much the same."""
    from scipy.spatial import KDTree

    known = sorted(flown.keys() & scheduled.keys())
    if not known:
        return scheduled
    ends = {leg.route: (leg.origin.position, leg.destination.position) for leg in legs}

    def places(routes: Iterable[str]) -> Floats:
        return unit_vectors([end for route in routes for end in ends[route]]).reshape(-1, 6)

    ratios = np.array([flown[route] / scheduled[route] for route in known])
    _, nearest = KDTree(places(known)).query(places(scheduled), min(NEIGHBOURS, len(known)))
    scales = np.median(ratios[nearest].reshape(len(scheduled), -1), axis=1).tolist()
    return {r: round(m * scale) for (r, m), scale in zip(scheduled.items(), scales, strict=True)}


def _directs(legs: list[Leg], flown: Minutes, scheduled: Minutes) -> dict[str, Direct]:
    """Each city pair's air time: as flown, or else as scheduled, or else from its distance."""
    directs, estimated = {}, []
    for route, leg in {leg.route: leg for leg in legs}.items():
        ends = (leg.origin.position, leg.destination.position)
        usual = typical_air_time(*ends)
        recorded = (round(60 * times[route]) for times in (flown, scheduled) if route in times)
        seconds = next((t for t in recorded if 0 < t < 3 * usual + 3600), None)
        directs[route] = Direct(*ends, seconds or usual)
        if seconds is None:
            estimated.append(route)
    if estimated:
        log.warning(f"No credible air time for {some(estimated)}: estimating it from the distance.")
    return directs
