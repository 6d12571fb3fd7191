"""Where and when there are long queues, which a flight that is swapped must keep out of."""

import numpy as np

from atfm_sim.arrays import Bools, Ints, firsts, spread
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks
from atfm_sim.plans.plan import Plan
from atfm_sim.scenario.rules.spacing import EVENTS


class Congestion:
    """The long queues of a plan, and where each flight passes their resources."""

    def __init__(self, plan: Plan, queues: Bottlenecks) -> None:
        scenario, (flight, step) = plan.scenario, plan.scenario.events
        long = np.flatnonzero(queues.served - queues.asks > PARAMETERS.long_wait)
        last = int(plan.time.max()) // PARAMETERS.queue_stretch + 1
        begins, ends = (
            np.minimum(t[long] // PARAMETERS.queue_stretch, last)
            for t in (queues.asks, queues.served)
        )
        wait, offset = spread(ends - begins + 1)
        self.is_short = np.zeros((len(scenario.resources) * EVENTS, last + 1), dtype=bool)
        self.is_short[queues.queue[long][wait], begins[wait] + offset] = True
        # Each flight's events at the resources that are ever short.
        is_flown = step <= scenario.routes.length[plan.route][flight] + 1
        matters = np.bincount(queues.queue[long], minlength=len(self.is_short)) > 0
        events, self.queue, _ = queues.network.queued(is_flown, plan.route, matters)
        self.offset = plan.time[events] - plan.takeoff[flight[events]]
        self.first = firsts(np.bincount(flight[events], minlength=len(scenario.flights)))

    def met(self, flights: Ints, takeoff: Ints, but: int) -> Bools:
        """Return, for flights × take-offs, whether that joins a long queue other than `but`."""
        row, place = spread(np.diff(self.first)[flights])
        event = self.first[flights[row]] + place
        stretch = (takeoff[row] + self.offset[event, None]) // PARAMETERS.queue_stretch
        queue = self.queue[event, None]
        joins = self.is_short[queue, np.clip(stretch, 0, self.is_short.shape[1] - 1)] & (
            queue != but
        )
        met = np.zeros(takeoff.shape, dtype=bool)
        np.logical_or.at(met, row, joins)
        return met
