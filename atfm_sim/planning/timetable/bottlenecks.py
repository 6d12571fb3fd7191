"""The shortage that each flight really meets, at which it is ranked and waits its turn."""

import numpy as np

from atfm_sim.arrays import Ints, stable_order
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.queues import serve_apart
from atfm_sim.planning.timetable.network import Network, copy_of
from atfm_sim.plans.plan import Plan
from atfm_sim.scenario.spacing import ENTRY, EVENTS

# Seconds. A flight that meets several queues as long as this takes its turn at the first runway
# among them, since a slot that is lost there delays every flight behind it.
LONG_QUEUE = 3600


class Bottlenecks:
    """Every queue worked out as if it were the only one, with flights coming as in `demand`.

    A flight's bottleneck is where it has most to lose by missing its turn: where the queue that it
    is in lasts longest. With no queue anywhere, that is its landing.

    `queue`, `flight`, `waits`, `asks` and `served` list the events, queue by queue. The other
    arrays are by flight.
    """

    def __init__(self, network: Network, demand: Plan) -> None:
        self.network, self.demand, scenario = network, demand, network.scenario
        (flight, step), first = scenario.events, scenario.first_event[:-1]
        last = scenario.routes.length[demand.route] + 1
        event, self.queue, asks, slot = _serve_apart(network, demand)
        self.flight, self.waits, self.asks, self.served = flight[event], slot > asks, asks, slot
        # A queue lasts until the first flight that does not have to wait.
        begins = ~self.waits | (np.diff(self.queue, prepend=-1) != 0)
        tail = np.append(np.flatnonzero(begins), len(event))[np.cumsum(begins)] - 1
        wait, lasts, behind = np.zeros((3, len(flight)), dtype=np.int64)
        wait[event] = np.minimum(slot - asks, 2**30)
        lasts[event] = np.minimum(slot[tail] - asks, LONG_QUEUE - (self.queue % EVENTS == ENTRY))
        behind[event] = tail - np.arange(len(event))

        self.lasts = np.maximum.reduceat(lasts, first)
        worst = np.minimum.reduceat(
            np.where(lasts == self.lasts[flight], step, last[flight]), first
        )
        worst = np.where(self.lasts > 0, worst, last)
        self.step, self.bottleneck = worst, network.queues(first + worst, demand.route)[0]
        self.at_takeoff, self.at_landing = worst == 0, worst == last
        self.offset = demand.time[first + worst] - demand.takeoff  # from its take-off
        self.wait = wait[first + worst]
        self.longest_wait = np.maximum.reduceat(wait, first)  # anywhere on its way
        self.landing_wait, self.lands_ahead_of = wait[first + last], behind[first + last]


def _serve_apart(network: Network, demand: Plan) -> tuple[Ints, Ints, Ints, Ints]:
    """Each event that is still to come, queue by queue, with when it asks and when it is served."""
    scenario, state = network.scenario, network.state
    flight, step = scenario.events
    flying = (state.waiting | state.airborne) & ~demand.cancelled
    last = np.where(flying, scenario.routes.length[demand.route] + 1, -1)
    event = np.flatnonzero((state.flown[flight] - 1 <= step) & (step <= last[flight]))
    queue = scenario.layout.along(demand.route).queue
    event = event[stable_order(demand.time[event], queue[event])]
    queue, kind = network.queues(event, demand.route)
    asks, slot = demand.time[event], np.zeros(len(event), dtype=np.int64)
    stay = (demand.time.take(event + 1, mode="clip") - asks) * (queue % EVENTS == ENTRY)
    spacing, sectors = copy_of(network.no_events), network.no_stays.copy()
    fast(serve_apart, scenario)(spacing, sectors, queue, kind, asks, stay, slot)
    return event, queue, asks, slot
