"""The limit that bound each wait: the one with no room for most of it, and above all at its end."""

from typing import NamedTuple

import numpy as np

from atfm_sim.analysis.causes.refusals import LIMITS, FlownQueues, Visits
from atfm_sim.analysis.causes.waits import Waits
from atfm_sim.arrays import Bools, Ints
from atfm_sim.scenario.rules.spacing import ENTRY, EVENTS, LANDING, TAKEOFF

NONE = -1
# Each wait is tried at these shares of its length before its end, with these weights.
SHARES = np.linspace(0, 1, 9)
WEIGHTS = np.array([4, *np.linspace(2, 1, 8)])
# Between limits that refuse alike, a slot lost on a runway is the likelier reason.
PRECEDENCE = np.zeros(EVENTS)
PRECEDENCE[[LANDING, TAKEOFF, ENTRY]] = 0.02, 0.01, 0


class Binding(NamedTuple):
    """The binding limit of each wait, and how much of the wait it explains."""

    limit: Ints  # or NONE
    wanted: Ints  # when the flight would have got there without this wait
    seconds: Ints  # of the wait that the limit explains, from its start
    ahead: Ints  # the flights that it took meanwhile


def binding_limits(
    traffic: FlownQueues, waits: Waits, visits: Visits, *, whole: bool = False
) -> Binding:
    """Find each wait's binding limit, among those that `visits` meet.

    With `whole`, a limit that refuses the flight at all explains the whole wait.
    """
    count, length = len(waits.flight), waits.seconds
    visits, limit = traffic.limits_met(visits)
    sooner = np.maximum(np.rint(SHARES[:, None] * length).astype(np.int64), 1)
    score, refused = np.zeros(len(limit)), np.zeros(sooner.shape, dtype=bool)
    for trial, weight in enumerate(WEIGHTS):
        no_room = traffic.refuses(visits, limit, sooner[trial, visits.wait])
        score += weight * no_room
        refused[trial, visits.wait[no_room > 0]] = True

    seconds = length * refused.any(0)
    if not whole:
        last = refused.argmax(0)  # the trial nearest to the end that was refused
        seconds[2 * refused.sum(0) < len(SHARES) - last] = 0  # a chance meeting explains nothing
        # A plan in whole periods may hold a flight up to one period longer than it must.
        slack, trials = traffic.scenario.period, np.arange(count)
        overlong = (seconds > 0) & (sooner[last, trials] > slack)
        free = _bisect(traffic, visits, limit, overlong, *sooner[(last - 1, last), trials])
        seconds -= free * (overlong & (free >= slack))

    order = np.lexsort((score + PRECEDENCE[visits.queue % EVENTS], visits.wait))
    best = order[np.diff(visits.wait[order], append=count) > 0]
    best = best[seconds[visits.wait[best]] > 0]
    bound, queue = visits.wait[best], visits.queue[best]
    found = Binding(np.full(count, NONE), waits.start.copy(), seconds, np.zeros(count, np.int64))
    found.limit[bound] = queue // EVENTS * len(LIMITS) + traffic.kind[limit[best]]
    found.wanted[bound] = wanted = visits.second[best] - length[bound]
    found.ahead[bound] = traffic.served_between(queue, wanted, wanted + seconds[bound])
    return found


def _bisect(
    traffic: FlownQueues, visits: Visits, limit: Ints, chosen: Bools, free: Ints, refused: Ints
) -> Ints:
    """For the chosen waits, how much sooner the flight could have gone, to the second."""
    kept = chosen[visits.wait]
    visits, limit = visits.only(kept), limit[kept]
    while (chosen & (refused - free > 1)).any():
        middle = (free + refused) // 2
        no_room = traffic.refuses(visits, limit, middle[visits.wait])
        stops = np.bincount(visits.wait, no_room, len(chosen)) > 0
        free, refused = np.where(stops, free, middle), np.where(stops, middle, refused)
    return free
