"""Planning for noise. The planner knows its settings, and never its draws."""

import numpy as np

from atfm_sim.arrays import Floats, Ints
from atfm_sim.options import RunOptions
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.timetable.network import Network
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State
from atfm_sim.scenario.rules.spacing import ENTRY, EVENTS, TAKEOFF


def buffered_headways(network: Network, options: RunOptions) -> Floats | None:
    """Return the headways that load each runway above its rate, or None for no buffer."""
    headway = network.no_events.headway
    share = _auto_buffer(network, options) if options.buffer == "auto" else options.buffer
    if not np.any(share):
        return None
    return headway / (1 + share * (network.queue_of_piece % EVENTS != ENTRY))


def _auto_buffer(network: Network, options: RunOptions) -> Floats | float:
    """Return the buffer that keeps a few flights holding, to take the slots of late ones.

    The flights that are missing at any moment are a Poisson number, with a mean of the mean
    lateness over the headway. So the runway time that they leave idle has a standard deviation of
    √(lateness × headway). More such deviations are covered the less holding costs over waiting on
    the ground. The excess builds that queue up between a plan and the landings that it decides.

    Long lateness loses more. About as many flights will miss their slots before the next plan, half
    that lead from now, as are overdue at this one. A queue to take off costs no more than a slot.
    """
    if not (noise := network.noise):
        return 0.0
    scenario, plan = network.scenario, network.state.plan
    duration = float(np.median(plan.duration))
    slowness = (
        noise.sector_spread * duration / np.sqrt(np.median(scenario.routes.length[plan.route]))
    )
    lateness = noise.late_share * noise.late_minutes * 60 + slowness / 2
    rates = (scenario.flights.ground_cost, scenario.flights.air_cost)
    ground, air = (np.median(rate + scenario.curve_rate) for rate in rates)
    deviations = np.sqrt(2 * np.log1p(ground / max(air - ground, ground / 100, 1e-9)))
    headway = np.minimum(network.no_events.headway, 3600)
    queue = deviations * np.sqrt(lateness * headway)
    lead = duration + (options.freeze + options.replan_every / 2) * 60
    airport, event = divmod(network.queue_of_piece, EVENTS)
    share = np.maximum(queue, 2 * _missed_slots(network.state)[airport] * headway) / lead
    share = np.where(event == TAKEOFF, np.inf, share)
    is_decided = network.no_events.until <= network.landing_horizon
    return np.minimum(share, PARAMETERS.most_buffer) * is_decided


def _missed_slots(state: State) -> Ints:
    """Count, by destination, the flights that should have left by now."""
    overdue = state.waiting & ~state.plan.cancelled & (state.plan.takeoff < state.now)
    destination = state.scenario.flights.destination[overdue]
    return np.bincount(destination, minlength=len(state.scenario.resources))


def without_small_revisions(plan: Plan, state: State, horizon: int) -> Plan:
    """Drop take-off revisions too small to publish. Before `horizon` it is now or never."""
    old = state.plan
    is_far = np.minimum(plan.takeoff, old.takeoff) >= horizon
    least = np.where(is_far, PARAMETERS.least_early_revision, PARAMETERS.least_revision)
    keep = state.waiting & ~plan.cancelled & ~old.cancelled & (plan.route == old.route)
    keep &= (plan.air_delay == old.air_delay) & (np.abs(plan.takeoff - old.takeoff) <= least)
    return plan.merge(keep, old).with_rotations()
