"""Properties of the timetable on random networks, and its optimum on tiny days."""

import math
import random
from itertools import permutations

import pytest

import atfm_sim
from atfm_sim.planning.timetable.forecast import Forecaster
from atfm_sim.planning.timetable.network import Network, Terms
from tests.days import day, times
from tests.networks import LIMITS, busy_network, network


@pytest.mark.parametrize("seed", range(18))
def test_a_limit_with_flights_waiting_passes_its_rate(seed):
    """One limit is far too short. The others are short enough to delay many flights too."""
    draw, flights, routes = network(seed, 180, 120)
    kind = list(LIMITS)[seed % 3]
    rate = draw.choice((21, 24, 26.5))
    rates = {other: rate if other == kind else draw.choice((47, 55)) for other in LIMITS}
    rows = "; ".join(f"{LIMITS[each][0]},{each},{rates[each]}" for each in LIMITS)
    scenario = day(flights, routes, rows, settings={"period": 5}, max_ground_delay=600).load()
    policy, control = ("fcfs", "rolling", "gdp")[seed // 3 % 3], ("runways", "full")[seed // 9]
    events = atfm_sim.run(scenario, policy=policy, control=control).tables["events"].to_pylist()
    served = sorted(e["time_s"] for e in events if (e["resource"], e["event"]) == LIMITS[kind])
    # Its queue has formed an hour after the first flight, and stands for two more at least.
    start = (served[0] // 300 + 12) * 300
    assert served[-1] > start + 7200
    # Under full control an exempt flight needs a listed slot in three queues at once. Where that
    # would hold it for a headway or more, it stays off the lists, and only a search fills the gap.
    share = 0.95 if control == "full" and policy != "rolling" else 0.97
    assert sum(start <= second < start + 7200 for second in served) >= share * 2 * rate


@pytest.mark.parametrize("seed", range(24))
def test_with_nothing_uncertain_the_forecast_is_the_flown_cost(seed):
    """Of the bare schedule, which meets every queue, and of a plan."""
    policy, control = ("none", "fcfs")[seed % 2], ("runways", "full")[seed // 2 % 2]
    flown = atfm_sim.start(
        busy_network(seed).load(), policy=policy, control=control, replan_every=9999
    )
    forecaster = Forecaster(Network(flown.state, Terms("snapshot", control), expects_noise=False))
    plan = flown.state.optimize()
    flown.step(plan)
    assert flown.result.summary["cost"] == pytest.approx(forecaster(plan).cost)
    assert flown.result.summary["cost"] > 0


@pytest.mark.parametrize("seed", range(32))
def test_with_no_equal_times_the_order_of_the_rows_changes_nothing(seed):
    made, policy = busy_network(seed, 44), ("fcfs", "rolling", "gdp", "rolling")[seed % 4]
    options = {"policy": policy, "control": ("runways", "full")[seed // 4 % 2]}
    before = atfm_sim.run(made.load(), **options)
    for rows in (made.flights, made.capacities):
        random.Random(seed).shuffle(rows)
    after = atfm_sim.run(made.load(), **options)
    assert times(after, "takeoff") == times(before, "takeoff")


def test_rolling_is_optimal_in_seconds_on_days_of_one_runway():
    misses = []
    for seed in range(40):
        draw = random.Random(seed)
        size, headway, slow = (
            draw.randint(3, 7),
            draw.choice((120, 300, 450)),
            draw.choice((600, 1200)),
        )
        drop = draw.choice((math.inf, draw.randint(120, 135) * 60))
        cancel = draw.choice((math.inf, 500))
        flying = [draw.choice((20, 33, 55)) for _ in range(size)]
        due = [draw.randint(120, 135) for _ in range(size)]
        cost = [draw.choice((10, 24, 60)) for _ in range(size)]

        def total(order, headway=headway, slow=slow, drop=drop, cancel=cancel, due=due, cost=cost):
            """A landing waits for the headway in force at its own second. The last may cancel."""
            last, spent, least = -math.inf, 0, cancel * len(order)
            for flown, f in enumerate(order, start=1):
                second = max(due[f] * 60, last + headway)
                if drop <= second < drop + 1800:
                    second = min(max(second, last + slow), drop + 1800)
                last, spent = second, spent + cost[f] * (second / 60 - due[f])
                least = min(
                    least, spent + (cancel * (len(order) - flown) if flown < len(order) else 0)
                )
            return least

        flights = "; ".join(
            f"F{f},O{f},Y,{due[f] - flying[f]},R{flying[f]},ground_cost={cost[f]},air_cost=99"
            for f in range(size)
        )
        rows = f"Y,arrivals,{3600 / headway}"
        if drop < math.inf:
            rows += f"; Y,arrivals,{3600 / slow},{drop // 60},{drop // 60 + 30}"
        limits = {"cancel_cost": cancel} if cancel < math.inf else {}
        routes = "; ".join(f"R{minutes},S,{minutes}" for minutes in set(flying))
        found = atfm_sim.run(day(flights, routes, rows, settings={"period": 5}, **limits).load())
        best = min(map(total, permutations(range(size))))
        if found.summary["cost"] != pytest.approx(best):
            misses.append((seed, found.summary["cost"], best))
    assert not misses
