"""How evenly delay fell: on flights, by who was overtaken, and on airlines."""

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.scenario.public import Scenario


def airline_spread(airline: list[str], flew: Bools, delay: Floats) -> float:
    """The standard deviation, over the flights that flew, of their airline's mean delay."""
    if not flew.any():
        return 0.0
    _, group = np.unique(np.array(airline)[flew], return_inverse=True)
    return round(float(np.std((np.bincount(group, delay[flew]) / np.bincount(group))[group])), 6)


def overtaken(scenario: Scenario, landed: Bools, landing: Ints) -> Ints:
    """By flight: how many landed at its airport before it, though scheduled to land after."""
    flights, f = scenario.flights, np.flatnonzero(landed)
    scheduled = flights.departure + flights.least_climb + scenario.routes.duration[flights.route]
    # Ties, in the schedule or in the landing, are in order, and so reverse nothing.
    f = f[np.lexsort((landing[f], scheduled[f], flights.destination[f]))]
    rank = np.argsort(np.lexsort((landing[f], flights.destination[f])))
    counts = np.zeros(len(flights), dtype=np.int64)
    counts[f] = _smaller_after(rank)
    return counts


def _smaller_after(rank: Ints) -> Ints:
    """For each place in a permutation. Each pair is counted at the first bit where they differ."""
    counts = np.zeros(len(rank), dtype=np.int64)
    for bit in range(len(rank).bit_length()):
        order = np.argsort(rank >> (bit + 1), kind="stable")
        group, is_one = rank[order] >> (bit + 1), (rank[order] >> bit) & 1
        zeros = np.cumsum(1 - is_one)
        counts[order] += is_one * (zeros[np.searchsorted(group, group, "right") - 1] - zeros)
    return counts
