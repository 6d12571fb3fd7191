"""What each flight asks of the dispatcher, given its restrictions."""

import numpy as np

from atfm_sim.arrays import Bools, Ints
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.restrictions import Restrictions
from atfm_sim.planning.timetable.loops.flying import BRIEF, HOLDING, NO_TURN, REGARDLESS, Requests
from atfm_sim.planning.timetable.network import Network
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.rules.spacing import EVENTS, LANDING


def free_to_wait(network: Network, limits: Restrictions) -> Requests:
    """Return the requests of all flights, as if each were on the ground and free to wait."""
    scenario, flights, terms = network.scenario, network.scenario.flights, network.terms
    must_fly = flights.with_earlier_legs(np.isinf(limits.cancel_cost))
    # One that may not be cancelled can pass its limits anyway, so they need no stretching.
    latest = np.where(must_fly, flights.departure + flights.max_ground_delay, flights.give_up)
    latest = np.minimum(limits.latest, latest)
    end = NEVER if scenario.end is None else scenario.end - 1
    deadline = np.where(must_fly, np.minimum(limits.deadline, end), limits.deadline)
    past_limit = PARAMETERS.past_limit * network.holding_cost
    most = BRIEF if terms.rations else HOLDING
    holds_for_sectors = HOLDING if terms.every_second or not terms.rations else REGARDLESS + 1
    return Requests(
        earliest=limits.earliest,
        latest=latest,
        deadline=deadline,
        last_resort=np.where(must_fly, np.minimum(flights.give_up, limits.curfew), -1),
        route=limits.route,
        climb=flights.least_climb,
        committed=np.zeros(len(flights), dtype=bool),
        turn=np.full(len(flights), NO_TURN),
        first_manner=np.where(flights.air_cost < flights.ground_cost, most, BRIEF),
        last_manner=np.full(len(flights), most),
        holding=limits.air_delay,
        endurance=limits.air_delay,
        limit=latest,
        end=deadline,
        loss=flights.loss + 2 * past_limit * must_fly,
        worth=np.where(
            must_fly | terms.rations, np.inf, flights.summed_with_later_legs(flights.loss)
        ),
        en_route_from=BRIEF if terms.control == "full" else holds_for_sectors,
        brief_hold=PARAMETERS.brief_hold,
        overload_cost=network.holding_cost,
        evenness=network.evenness,
        past_limit_cost=past_limit,
        rations=terms.rations,
    )


def committing(asks: Requests, flights: Bools, **values: object) -> Requests:
    """Return the requests with these flights committed: each goes at once, and holds if it must."""
    return asks.where(
        flights,
        **{"committed": True, "first_manner": HOLDING, "last_manner": HOLDING, "last_resort": -1},
        **{"deadline": NEVER, "limit": NEVER, "end": NEVER, "worth": np.inf},
    ).where(flights, **values)


def most_holding(network: Network) -> Ints:
    """Return the most air delay that is planned in need, with a margin for a landing queue."""
    flights = network.scenario.flights
    margin = PARAMETERS.diversion_margin * network.has_rules[flights.destination * EVENTS + LANDING]
    return np.maximum(flights.endurance - margin, flights.max_air_delay)
