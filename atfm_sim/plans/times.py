"""The times of a plan's events, from what bounds them."""

import numpy as np

from atfm_sim.arrays import Ints
from atfm_sim.scenario.public import Scenario


def no_sooner_than(scenario: Scenario, route: Ints, floor: Ints) -> Ints:
    """The first times that can be flown, with each event no sooner than its floor."""
    offset = scenario.events[0] * 2**32 - scenario.layout.along(route).least
    return np.maximum.accumulate(floor + offset) - offset


def direct_times(scenario: Scenario, route: Ints, takeoff: Ints) -> Ints:
    """The times of flights that leave at these seconds, and have no air delay."""
    return takeoff[scenario.events[0]] + scenario.layout.along(route).least
