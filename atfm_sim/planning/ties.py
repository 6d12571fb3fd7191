"""How the planner settles ties, which each repeat of a run does in another way."""

import numpy as np

from atfm_sim.arrays import Ints
from atfm_sim.scenario.flights import Flights


def shuffled(order: Ints, repeat: int) -> Ints:
    """Return the same order for repeat 0, and another for each other repeat."""
    return np.random.default_rng(repeat).permutation(order) if repeat else order


def tie_breaks(flights: Flights, repeat: int) -> Ints:
    """Rank each flight among those that are due at the same second. As a rule, by its row."""
    return np.argsort(shuffled(flights.by_departure, repeat)) if repeat else np.arange(len(flights))
