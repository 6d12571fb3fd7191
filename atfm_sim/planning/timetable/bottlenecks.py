"""The queues that traffic would form: each one's list of slots, and each flight's bottleneck."""

import numpy as np

from atfm_sim.arrays import Ints, stable_order
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.queues import serve_apart
from atfm_sim.planning.timetable.loops.slot_lists import SlotLists
from atfm_sim.planning.timetable.network import Network, copy_of
from atfm_sim.plans.plan import Plan
from atfm_sim.scenario.spacing import ENTRY, EVENTS, Spacing


class Bottlenecks:
    """Every queue worked out as if it were the only one, with flights coming as in `demand`.

    A flight's bottleneck is where it has most to lose by missing its turn: where the queue that it
    is in lasts longest. With no queue anywhere, that is its landing.

    `queue`, `flight`, `waits`, `asks` and `served` list the events, queue by queue. The other
    arrays are by flight.
    """

    def __init__(self, network: Network, demand: Plan, rules: Spacing | None = None) -> None:
        """`rules` are empty calendars, in place of the network's."""
        self.network, self.demand, scenario = network, demand, network.scenario
        (flight, step), first = scenario.events, scenario.first_event[:-1]
        last = scenario.routes.length[demand.route] + 1
        event, self.queue, asks, slot = self._serve_apart(rules or network.no_events)
        self.flight, self.waits, self.asks, self.served = flight[event], slot > asks, asks, slot
        # A queue lasts until the first flight that does not have to wait.
        begins = ~self.waits | (np.diff(network.line_of[self.queue], prepend=-1) != 0)
        tail = np.append(np.flatnonzero(begins), len(event))[np.cumsum(begins)] - 1
        self._is_busy = slot[tail] > asks
        wait, lasts = np.zeros((2, len(flight)), dtype=np.int64)
        wait[event] = np.minimum(slot - asks, 2**30)
        longest = PARAMETERS.long_queue - (self.queue % EVENTS == ENTRY)
        lasts[event] = np.minimum(slot[tail] - asks, longest)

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

    def slot_lists(self) -> SlotLists:
        """The seconds at which each queue serves while it is busy."""
        listed = self._is_busy & self.network.has_rules[self.queue]
        return self.network.slot_lists(self.queue[listed], self.served[listed])

    def _serve_apart(self, rules: Spacing) -> tuple[Ints, Ints, Ints, Ints]:
        """Each event that is still to come, with its queue, when it asks and when it is served."""
        network, demand = self.network, self.demand
        scenario, state, (flight, step) = network.scenario, network.state, network.scenario.events
        flying = (state.waiting | state.airborne) & ~demand.cancelled
        last = np.where(flying, scenario.routes.length[demand.route] + 1, -1)
        queue = scenario.layout.along(demand.route).queue
        is_limited = network.has_rules.copy()
        is_limited[ENTRY::EVENTS] |= network.no_stays.end > network.no_stays.first
        is_ahead = (state.flown[flight] - 1 <= step) & (step <= last[flight])
        event = np.flatnonzero(is_ahead & is_limited[queue])
        event = event[stable_order(demand.time[event], network.line_of[queue[event]])]
        queue, kind = network.queues(event, demand.route)
        asks, slot = demand.time[event], np.zeros(len(event), dtype=np.int64)
        stay = demand.time.take(event + 1, mode="clip") - asks
        nothing = np.zeros(0, dtype=np.int64)
        empty = copy_of(rules), network.counts.room_after(nothing, nothing), network.no_stays.copy()
        fast(serve_apart, scenario)(*empty, queue, kind, asks, stay, slot, 0 * network.line_of)
        return event, queue, asks, slot
