"""Who holds which slot, and the exchanges that compression makes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.slot_log import NONE, Action, SlotChange
from atfm_sim.plans.state import State

TIE = 1e-3  # seconds by which a slot ranks behind the one before it, at least


class Slots(NamedTuple):
    """Each flight's slot at its bottleneck, if there is a queue there."""

    queue: Ints  # or NONE
    second: Ints
    lead: Ints  # from the take-off that goes with it
    filed_lead: Ints  # the same on the filed route, by which flights are ranked

    @classmethod
    def none(cls, flights: int) -> "Slots":
        return cls(*np.full((4, flights), NONE))

    @classmethod
    def of(cls, state: State, plan: Plan, queues: Bottlenecks, step: int) -> "Slots":
        """Read the slots off a plan. They begin at multiples of `step`: a second, or a period."""
        at_step = plan.time[state.scenario.first_event[:-1] + queues.step]
        second = np.where(queues.at_landing, plan.landing, at_step)
        offset = np.where(queues.at_landing, plan.duration, queues.offset)
        comes = queues.at_landing | queues.at_takeoff | (plan.route == queues.demand.route)
        queued = state.waiting & ~plan.cancelled & comes & (queues.lasts > 0)
        queue = np.where(queued, queues.bottleneck, NONE)
        return cls(queue, second - second % step, offset - second % step, queues.offset)

    def copy(self) -> "Slots":
        return Slots(*(column.copy() for column in self))

    def programs(self, taking_part: Bools) -> Iterator[Ints]:
        """Yield, for each queue, those of these flights that hold its slots, in their order."""
        f = np.flatnonzero(taking_part & (self.queue != NONE))
        f = f[np.lexsort((self.second[f], self.queue[f]))]
        if len(f):
            yield from np.split(f, np.flatnonzero(np.diff(self.queue[f])) + 1)


class Program:
    """The slots of one short resource. It changes `slots` and `turn` in place.

    A flight's turn is the scheduled take-off that it is rationed by. One that takes another's slot
    takes that slot's place in the order too, so that a revision keeps the exchange.
    """

    def __init__(self, flights: Ints, slots: Slots, turn: Floats, log: list[SlotChange]) -> None:
        self.slots, self.turn, self.log = slots, turn, log
        self.queue, self.second = int(slots.queue[flights[0]]), slots.second[flights]
        due = turn[flights] + slots.filed_lead[flights]
        order = np.lexsort((due, self.second))
        self.holder, ties = flights[order], np.arange(len(flights)) * TIE
        # A flight in a late slot for its turn is held elsewhere, and must lose no rank there.
        self.rank = np.minimum.accumulate((due[order] - ties)[::-1])[::-1] + ties
        self._is_ranked = False

    def place_of(self, f: int) -> int:
        return int(np.argmax(self.holder == f))

    def move(self, f: int, place: int, action: Action, other: int) -> None:
        """Give a flight the slot at this place, and log why."""
        old = int(self.slots.second[f]) if self.slots.queue[f] != NONE else NONE
        self.log.append(SlotChange(f, action, self.queue, int(self.second[place]), old, other))
        self._rank(f, place)
        self.holder[place], self.slots.second[f], self.slots.queue[f] = (
            f,
            self.second[place],
            self.queue,
        )

    def give_up(self, f: int, why: Action, airline: Ints, earliest: Ints, may_move: Bools) -> None:
        """Free a flight's slot and compress. `earliest` is each flight's take-off.

        The slot goes to the first later flight of the same airline that can make it, or else to
        the first of any airline. So does the slot that this frees. A flight that is only late
        takes the first of them that it can make.
        """
        place, lead = self.place_of(f), self.slots.lead
        self.log.append(SlotChange(f, why, self.queue, NONE, int(self.second[place])))
        self._rank(f, place)
        self.holder[place] = self.slots.queue[f] = NONE
        holder = self.holder.copy()  # each moves at most once, and only to an earlier place
        reaches = np.where(
            (holder != NONE) & may_move[holder], earliest[holder] + lead[holder], 2**62
        )
        is_own = airline[holder] == airline[f]
        while True:
            second = self.second[place]
            if why == Action.LATE and earliest[f] + lead[f] <= second:
                return self.move(f, place, Action.COMPRESS, f)
            later = int(np.searchsorted(self.second, second, "right"))
            can = reaches[later:] <= second
            if not can.any():
                return self._rank(f, place)
            own = can & is_own[later:]
            freed = later + int((own if own.any() else can).argmax())
            self.move(int(holder[freed]), place, Action.COMPRESS, f)
            self.holder[freed], place = NONE, freed

    def _rank(self, f: int, place: int) -> None:
        """Give a flight the turn that goes with a slot.

        Turns stay those of the schedule until the program's first exchange.
        """
        if not self._is_ranked:
            self.turn[self.holder] = self.rank - self.slots.filed_lead[self.holder]
            self._is_ranked = True
        self.turn[f] = self.rank[place] - self.slots.filed_lead[f]
