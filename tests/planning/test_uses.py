"""The planner learns what a flight uses from `Uses` alone.

Here it is told of a resource V that spans the sectors A and B, of which no route says anything.
"""

import random
from collections import Counter

import numpy as np
import pytest

import atfm_sim
from atfm_sim.arrays import firsts
from atfm_sim.scenario.uses import Uses
from tests.days import day, times

ROUTES = "AB,A,10; AB,B,10; AB,C,5; BC,C,7; BC,B,12; FAR,V,1"  # no flight takes the last
A, B, V = 0, 1, 3


@pytest.fixture(autouse=True)
def volume(monkeypatch):
    def with_volume(routes):
        uses, before = [], None
        for i, sector in enumerate(routes.sector):
            before = None if i in routes.first else before
            uses.append([(sector, True)] + [(V, before not in (A, B))] * int(sector in (A, B)))
            before = sector
        resource, enters = zip(*(use for own in uses for use in own), strict=True)
        return Uses(firsts(list(map(len, uses))), np.array(resource), np.array(enters))

    monkeypatch.setattr(Uses, "of", with_volume)


WAYS = [
    {"policy": p, "control": c} for p in ("fcfs", "gdp", "rolling") for c in ("runways", "none")
]


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_one_aircraft_at_a_time_and_one_entry_each_by_hand(way):
    """AB is in V for 20 minutes, and enters it once."""
    flights = "F,X,Y,0,AB; G,X,Y,0,AB"
    one_inside = day(flights, ROUTES, "V,occupancy,1", settings={"period": 5}).load()
    assert sorted(times(atfm_sim.run(one_inside, **way), "takeoff").values()) == [0, 20]
    one_entry = day(flights, ROUTES, "V,entries,6").load()
    assert sorted(times(atfm_sim.run(one_entry, **way), "takeoff").values()) == [0, 10]
    state = atfm_sim.start(one_entry).state
    assert state.demand("V", "entries", 0, 3600) == state.demand("V", "occupancy", 900, 901) == 2


@pytest.mark.parametrize("seed", range(12))
def test_its_capacities_hold_when_flown(seed):
    draw, size = random.Random(seed), (12, 45)[seed // 6]
    flights = "; ".join(
        f"F{i},X{i},Y,{draw.randrange(240 * size) / 60},{draw.choice(('AB', 'BC'))}"
        for i in range(size)
    )
    limits = "V,occupancy,3; V,entries,12; B,occupancy,2"
    scenario = day(flights, ROUTES, limits, max_ground_delay=400).load()
    result = atfm_sim.run(scenario, counting="safe", **WAYS[seed % 6])
    events, stays = result.tables["events"].to_pylist(), {}
    for name in scenario.flights.name:
        own = [e for e in events if e["flight"] == name]
        inside = [i for i, e in enumerate(own) if e["resource"] in "AB"]
        stays[name] = own[inside[0]]["time_s"], own[inside[-1] + 1]["time_s"]
    assert max(sum(a <= t < b for a, b in stays.values()) for t, _ in stays.values()) <= 3
    assert max(Counter(entry // 600 for entry, _ in stays.values()).values()) <= 2
    assert result.summary["cost"] > 0 and result.summary["landed"] == size
