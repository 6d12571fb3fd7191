import re
from collections import Counter

import numpy as np
import pytest

from atfm_sim.errors import InputError
from atfm_sim.importers.synthetic.regions import REGIONS
from atfm_sim.scenario.files.bundled import bundled


def files(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()}


def test_a_seed_gives_one_day(make):
    one, again, other = (make("generate", "--flights", 50, "--seed", s).folder for s in (1, 1, 2))
    assert files(one) == files(again)
    assert files(one)["flights.csv"] != files(other)["flights.csv"]


@pytest.mark.parametrize("region", REGIONS)
def test_a_day_does_not_depend_on_the_airports_package(region, make, airports_release):
    usual = files(make("generate", "--flights", 300, "--region", region).folder)
    airports_release()
    assert files(make("generate", "--flights", 300, "--region", region).folder) == usual


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("size", [1, 300])
def test_days_have_their_size_and_no_built_in_delay(region, size, make):
    made = make(
        "generate", "--flights", size, "--region", region, "--hours", 1 if size == 1 else 16
    )
    flights = made.flights
    landing = flights.departure + made.scenario.routes.duration[flights.route]
    ready = landing[flights.previous] + flights.turnaround
    assert len(flights) == size and np.isfinite(flights.cancel_cost).all()
    assert (flights.departure >= ready)[flights.previous >= 0].all()
    assert made.scenario.warnings == ()


@pytest.mark.parametrize("size", [1000, 5000])
def test_a_storm_is_as_severe_at_any_size(size, make):
    made = make("generate", "--flights", size, "--region", "central-europe", "--storms", 1)
    scenario, flights = made.scenario, made.flights
    usual, storm = (r for r in scenario.capacities if (r.resource, r.kind) == ("FRA", "arrivals"))
    landing = flights.departure + scenario.routes.duration[flights.route]
    landing = landing[flights.destination == scenario.resource_index["FRA"]]
    due = ((storm.start <= landing) & (landing < storm.end)).sum()
    assert storm.capacity * (storm.end - storm.start) / 3600 / due == pytest.approx(0.65, abs=0.03)
    assert usual.capacity >= np.bincount(landing // 3600).max()
    assert 0 < storm.announced < storm.start


def test_the_demo_is_what_its_comment_says(make):
    demo = files(bundled()["demo-storm"])
    made = make(*re.search(r"# atfm (.*)", demo["scenario.toml"])[1].split())
    assert demo["capacities.csv"].startswith(files(made.folder)["capacities.csv"])
    assert all(demo[name] == files(made.folder)[name] for name in ("flights.csv", "runways.csv"))
    carried = Counter()
    for runway in made.scenario.runways:
        carried[runway.airport, runway.mode] += 3600 / runway.separation
    assert all(rate >= made.scenario.timelines[key].at(0) for key, rate in carried.items())


@pytest.mark.parametrize(
    ("option", "cause"), [("--flights=2000000", "1,000,000"), ("--region=eurpe", "'europe'")]
)
def test_refusals(option, cause, make):
    with pytest.raises(InputError, match=cause):
        make("generate", option)
