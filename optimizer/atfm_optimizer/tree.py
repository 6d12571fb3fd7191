"""The extensive form of a stochastic problem: one copy of a Problem for each future."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from atfm_optimizer.problem import (
    CANCELLED,
    Assignment,
    Events,
    Flights,
    Floats,
    Ints,
    Limits,
    Problem,
    Routes,
    Tree,
    Uses,
    owners,
)


def extensive(
    plain: Problem,
    limits: Sequence[Limits],
    probability: Floats,
    apart: Ints,
    second: Ints,
    period: int,
) -> Problem:
    """Build the extensive form of a plain Problem.

    `limits` are those of each future. See `Tree` for the rest; `second` is by plain event.
    """
    count, cells = len(probability), len(plain.limits.of_cell)
    first_route = plain.flights.first_route[plain.first_flight]
    first_event = plain.routes.first_event[first_route]
    firsts = (plain.first_flight, first_route, first_event, plain.events.first_use[first_event])
    flights, routes, events, uses = (_copies(first, count) for first in firsts)

    def weighed(cost: Floats, copies: Ints) -> Floats:
        return _scatter(np.multiply.outer(probability, cost), copies)

    def starts(first: Ints, copies: Ints) -> Ints:
        return np.concatenate(([0], np.cumsum(_scatter(np.diff(first), copies))))

    of_routes: dict[str, Any] = {
        name: weighed(column, routes) if name.endswith("_cost") else _scatter(column, routes)
        for name, column in plain.routes._asdict().items()
        if name != "first_event"
    }
    row = np.arange(count)[:, None] * cells
    return Problem(
        Flights(
            _scatter(plain.flights.follows, flights),
            weighed(plain.flights.cancel_cost, flights),
            starts(plain.flights.first_route, flights),
        ),
        Routes(starts(plain.routes.first_event, routes), **of_routes),
        Events(_scatter(plain.events.may_hold, events), starts(plain.events.first_use, events)),
        Uses(
            _scatter(plain.uses.start + row, uses),
            _scatter(plain.uses.end + row, uses),
            _scatter(plain.uses.stay, uses),
        ),
        Limits(
            (np.stack([each.of_cell for each in limits]) + row).ravel(),
            np.concatenate([each.capacity for each in limits]),
        ),
        plain.periods,
        tree=Tree(probability, apart, _scatter(second, events), period, flights, routes, events),
    )


def branch(tree: Tree, assignment: Assignment, future: int) -> Assignment:
    """Return what is done in one future, as an assignment of the plain Problem."""
    route = assignment.route[tree.flights[future]]
    plain = np.searchsorted(tree.routes[future], route)
    return Assignment(
        np.where(route == CANCELLED, CANCELLED, plain), assignment.delay[tree.events[future]]
    )


def joined(tree: Tree, branches: Sequence[Assignment]) -> Assignment:
    """Join an assignment of the plain Problem for each future into one of the extensive form."""
    route = [
        np.where(each.route == CANCELLED, CANCELLED, copies[each.route])
        for each, copies in zip(branches, tree.routes, strict=True)
    ]
    delay = np.stack([each.delay for each in branches])
    return Assignment(_scatter(np.stack(route), tree.flights), _scatter(delay, tree.events))


def _copies(first: Ints, count: int) -> Ints:
    """The place of each item's copy in each future, if an aircraft's copies stand together."""
    aircraft = owners(first)
    start, size = first[aircraft], np.diff(first)[aircraft]
    return np.arange(first[-1]) + (count - 1) * start + np.arange(count)[:, None] * size


def _scatter(values: np.ndarray, copies: Ints) -> np.ndarray:
    """Put values at the places of their copies.

    `values` is by item, or by future and item. An item's may be a row.
    """
    laid_out = np.empty((copies.size, *values.shape[2:]), dtype=values.dtype)
    laid_out[copies] = values
    return laid_out
