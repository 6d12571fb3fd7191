"""What the kernels work on. Python allocates all of it, once."""

from typing import NamedTuple

import numpy as np

from atfm_optimizer.problem import (
    Assignment,
    Bools,
    Events,
    Flights,
    Floats,
    Ints,
    Problem,
    Routes,
    Uses,
)

BUCKET = 3  # cells are flagged as priced in groups of 2**BUCKET


class Fleet(NamedTuple):
    """A Problem's flights, and the plan whose revision costs a token amount."""

    first_flight: Ints  # of each aircraft
    flights: Flights
    routes: Routes
    events: Events
    uses: Uses
    last: Assignment
    token: float


class Prices(NamedTuple):
    price: Floats  # of each cell
    priced: Bools  # of each bucket; if false, all its prices are zero


class Ledger(NamedTuple):
    """The limits, their load and their dual values, each at the limit's first cell."""

    of_cell: Ints
    end: Ints  # one past the limit's last cell
    room: Ints  # capacity less load
    dual: Floats


class Tariff(NamedTuple):
    """price = dual·weight + rho·(½ − room), between 0 and `ceiling`; a full limit adds `wall`."""

    rho: float
    weight: float
    wall: float
    ceiling: float


class Scratch(NamedTuple):
    """One aircraft's working tables. Rows count from its first event, route or flight."""

    cost: Floats  # events × delays
    active: Bools  # events whose row of `cost` is in use
    value: Floats  # routes × ground delays: the least cost from this take-off on
    reach: Ints  # routes: the greatest delay looked at
    onward: Floats  # flights × ground delays: the least cost with at least that delay
    table: Floats  # air delays × ground delays
    trace: Floats  # events × air delays
    running: Floats


def fleet(problem: Problem, last: Assignment, token: float) -> Fleet:
    parts = (problem.flights, problem.routes, problem.events, problem.uses)
    return Fleet(problem.first_flight, *parts, last, float(token))


def prices(price: Floats) -> Prices:
    priced = np.zeros((len(price) >> BUCKET) + 1, dtype=bool)
    priced[np.flatnonzero(price) >> BUCKET] = True
    return Prices(price, priced)


def scratch(problem: Problem) -> Scratch:
    first_route = problem.flights.first_route[problem.first_flight]
    flights, routes, events = (
        int(np.diff(first).max())
        for first in (problem.first_flight, first_route, problem.routes.first_event[first_route])
    )
    width, depth = problem.width + 1, int(problem.routes.max_air.max(initial=0)) + 1
    longest = int((problem.uses.end - problem.uses.start).max(initial=0))
    return Scratch(
        cost=np.zeros((events, width)),
        active=np.zeros(events, dtype=bool),
        value=np.zeros((routes, width)),
        reach=np.zeros(routes, dtype=np.int64),
        onward=np.zeros((flights + 1, width)),
        table=np.zeros((depth, width)),
        trace=np.zeros((events, depth)),
        running=np.zeros(longest + width + 1),
    )
