"""Changes to a timetable that can be taken back."""

from typing import NamedTuple

from atfm_sim.arrays import Ints
from atfm_sim.planning.timetable.loops.bookings import BOOKED, Bookings, book_flight, release


class Trial(NamedTuple):
    """The flights that have been changed, and what they had. That is laid out as in Bookings."""

    size: Ints  # a single number
    flight: Ints
    status: Ints
    route: Ints
    waited_at: Ints
    time: Ints
    held: Ints


def remember(day: Bookings, trial: Trial, f: int) -> None:
    """Save a flight's booking before it is changed."""
    trial.flight[trial.size[0]] = f
    trial.size[0] += 1
    trial.status[f], trial.route[f], trial.waited_at[f] = (
        day.status[f],
        day.route[f],
        day.waited_at[f],
    )
    for event in range(day.traffic.first_event[f], day.traffic.first_event[f + 1]):
        trial.time[event], trial.held[event] = day.time[event], day.held[event]


def put_back(day: Bookings, trial: Trial) -> None:
    """Restore all bookings that the trial has saved."""
    for f in trial.flight[: trial.size[0]]:
        release(day, f)
    for f in trial.flight[: trial.size[0]]:
        day.status[f], day.route[f], day.waited_at[f] = (
            trial.status[f],
            trial.route[f],
            trial.waited_at[f],
        )
        for event in range(day.traffic.first_event[f], day.traffic.first_event[f + 1]):
            day.time[event], day.held[event] = trial.time[event], trial.held[event]
        if day.status[f] == BOOKED:
            book_flight(day, f, BOOKED)
