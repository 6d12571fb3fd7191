"""Choose the exchanges that may improve a timetable, and try them."""

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks
from atfm_sim.planning.timetable.loops.bookings import BOOKED
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.exchange import Trial, exchange
from atfm_sim.planning.timetable.loops.requests import DIRECT
from atfm_sim.planning.timetable.timetable import Option, Timetable
from atfm_sim.scenario.spacing import ENTRY, EVENTS

RIVALS = 4  # flights in one exchange, at most
REACH = (2, 6, 20)  # places in a queue between them, about
FOR_A_RUNWAY, FOR_A_SECTOR = 2, 20  # exchanges for each flight that waits for one
FEWEST = 30  # exchanges, if any flight waits
SOONER = 3  # times as many for a flight whose take-off the next plan cannot change
EFFORT = 3_000_000  # exchanges × the day's flights; a large day gains least and pays most
SETBACK = 60  # seconds of holding that an early exchange in a sector may lose, to get unstuck


def improve(
    timetable: Timetable, meets: Bottlenecks, free: Bools, horizon: int, effort: int
) -> bool:
    """Exchange the places of free flights, on any of their routes. Return whether any was tried.

    Take-offs before `horizon` are the ones that the next plan cannot change.
    """
    network, flights = timetable.network, timetable.scenario.flights
    movable, random = free & _movable(timetable), np.random.default_rng(timetable.state.now)
    weight = effort * movable * np.where(meets.demand.takeoff < horizon, SOONER, 1)
    chances = (
        np.where(meets.queue % EVENTS == ENTRY, FOR_A_SECTOR, FOR_A_RUNWAY) * weight[meets.flight]
    )
    groups, in_sector = _rivals(meets, chances, effort * EFFORT // len(flights), random)
    cooling = np.linspace(1, 0, len(groups)) ** 2 * random.exponential(size=len(groups))
    setback = SETBACK * network.holding_cost * cooling * in_sector
    # Last, each flight that is off its own route sees whether there is room on it after all.
    rerouted = np.flatnonzero(timetable.bookings.route != flights.route)
    alone = np.pad(rerouted[:, None], ((0, 0), (0, RIVALS - 1)), constant_values=-1)
    groups, setback = np.vstack((groups, alone)), np.append(setback, np.zeros(len(alone)))
    return _try(timetable, movable, None, groups, setback, network.evenness)


def improve_in_sectors(timetable: Timetable, meets: Bottlenecks, free: Bools) -> None:
    """For someone else's plan: only among flights that wait for a sector, and only for a gain."""
    movable, random = free & _movable(timetable), np.random.default_rng(0)
    is_sector = (meets.queue % EVENTS == ENTRY) & ~timetable.network.is_spaced[meets.queue]
    chances = is_sector * movable[meets.flight] * FOR_A_SECTOR * SOONER
    groups, _ = _rivals(meets, chances, EFFORT // len(free), random)
    _try(timetable, movable, timetable.bookings.route, groups, np.zeros(len(groups)), 0.0)


def _movable(timetable: Timetable) -> Bools:
    """Those that hold nowhere but for their runway."""
    scenario = timetable.scenario
    climb = timetable.bookings.time[scenario.first_event[:-1] + 1] - timetable.takeoff
    return timetable.has(BOOKED) & (timetable.holding[0] == 0) & (climb == scenario.flights.takeoff)


def _try(
    timetable: Timetable,
    movable: Bools,
    route: Ints | None,
    groups: Ints,
    setback: Floats,
    evenness: float,
) -> bool:
    scenario, flights = timetable.scenario, timetable.scenario.flights
    aircraft = np.where((groups >= 0) & movable[groups], flights.aircraft[groups], -1)
    repeated = np.tril(aircraft[:, :, None] == aircraft[:, None, :], -1).any(axis=2)
    groups = np.where((aircraft >= 0) & ~repeated, groups, -1)
    if not (groups >= 0).any():
        return False
    latest = np.maximum(timetable.latest(), timetable.takeoff)
    option = Option(movable, DIRECT, timetable.soonest, latest, route)
    requests = timetable.requests([option], cuts_in=True)
    trial = Trial(
        movable, np.zeros(1, dtype=np.int64), *np.zeros((4, len(flights)), dtype=np.int64)
    )
    fast(exchange, scenario)(timetable.bookings, requests, trial, groups, 1e-6 - setback, evenness)
    return True


def _rivals(
    meets: Bottlenecks, chances: Ints, most: int, random: np.random.Generator
) -> tuple[Ints, Bools]:
    """Rows of flights or -1, each around an event that has to wait; and which are in a sector."""
    in_sector, chances = meets.queue % EVENTS == ENTRY, chances * meets.waits
    wanted = int(min(chances.sum(), 2 * np.count_nonzero(chances) ** 2))  # a few have few orders
    rows = min(max(wanted, FEWEST), most) if wanted else 0
    if not rows:
        return np.zeros((0, RIVALS), dtype=np.int64), in_sector[:0]
    centre = random.choice(len(chances), (rows, 1), p=chances / chances.sum())
    in_queue = np.bincount(meets.queue)[meets.queue[centre]]
    reach = np.minimum(random.choice(REACH, (rows, 1)), in_queue / 3)
    apart = random.normal(0, reach, (rows, RIVALS))
    near = np.clip(centre + np.rint(apart).astype(np.int64), 0, len(chances) - 1)
    near[:, :1] = centre
    taken = np.arange(RIVALS) < random.integers(2, RIVALS, (rows, 1), endpoint=True)
    taken &= meets.queue[near] == meets.queue[centre]
    return random.permuted(np.where(taken, meets.flight[near], -1), axis=1), in_sector[centre[:, 0]]
