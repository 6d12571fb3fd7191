import math

import pytest

import atfm_sim
from atfm_sim.scenario.files.write import scenario_files, write_files
from tests.days import day, random_day


def problems(drawn):
    with pytest.raises(atfm_sim.InputError) as caught:
        drawn.load()
    return [problem.rpartition("/")[2] for problem in caught.value.problems]


def test_all_faults_are_reported_together_with_file_row_and_value():
    found = problems(
        day(
            "F1,X,Y,0,ABD; F1,X,Y,-5,ABC; F3,Z,X,0830,ABC,previous=F1; "
            "F4,X,Y,0,ABC,previous=F5; F5,Y,X,0,ABC,previous=F4",
            "ABC,A,ten",
            "A,occupancy,1,30,20; X,departure,1",
            settings={"perod": 5},
            air_cost=-1,
        )
    )
    expected = [
        "scenario.toml: defaults.air_cost = -1: it must be greater than or equal to 0.",
        "scenario.toml: unknown key 'perod'. Did you mean 'period'?",
        "routes.csv, row 2: minutes 'ten'",
        "flights.csv, row 3: flight 'F1': a duplicate of row 2.",
        "flights.csv, row 2: route 'ABD': unknown: the routes table has no 'ABD'. Did you mean",
        "flights.csv, row 4: previous 'F1': it lands at Y, but F3 leaves from Z.",
        "flights.csv, row 5: previous 'F5': a loop of F4, F5.",
        "flights.csv, row 3: departure '-5': a time cannot be negative.",
        "flights.csv, row 4: departure '0830': a number with a leading zero is ambiguous.",
        "capacities.csv, row 2: end '20': it is not after the start.",
        "capacities.csv, row 3: kind 'departure': use one of",
    ]
    assert len(found) == len(expected)
    for start in expected:
        assert any(problem.startswith(start) for problem in found), start


def test_an_aircraft_flies_one_next_flight():
    flights = "F1,X,Y,0,R; F2,Y,X,90,R,previous=F1; F3,Y,X,90,R,previous=F1"
    assert "already goes on to fly F2" in problems(day(flights, "R,A,10"))[0]


def test_a_mistyped_year_is_refused():
    flights = "F1,X,Y,2024-05-01T08:00Z,R; F2,X,Y,2204-05-01T08:00Z,R"
    (problem,) = problems(day(flights, "R,A,10", settings={"start": "2024-05-01T00:00:00Z"}))
    assert problem.startswith("flights.csv, row 3: departure '2204-05-01T08:00Z'")


def test_a_newer_format_asks_for_an_upgrade():
    assert "Upgrade" in problems(day("F,X,Y,0,R", "R,A,10", settings={"format": 2}))[0]


def test_an_unused_resource_is_a_warning_with_the_nearest_name():
    (warning,) = day("F,JFK,LGA,0,R", "R,A,10", "LAG,arrivals,5").load().warnings
    assert "row 2: no flight uses the airport 'LAG'" in warning and "'LGA'" in warning


def test_route_times_are_rounded_at_each_entry_not_for_each_leg():
    scenario = day("F,X,Y,0,R", "; ".join(["R,A,0.11; R,B,0.11"] * 5)).load()
    assert scenario.routes.duration.tolist() == [66]  # ten legs of 6.6 s


def test_a_column_overrides_a_default_and_an_empty_cell_takes_it():
    flights = day("F1,X,Y,0,R,cancel_cost=5,turnaround=1.5; F2,X,Y,0,R", "R,A,10").load().flights
    assert (flights.cancel_cost.tolist(), flights.turnaround.tolist()) == (
        [5, math.inf],
        [90, 2100],
    )


def test_a_rate_keeps_its_hourly_total():
    timeline = day("F,X,Y,0,R", "R,A,10", "X,departures,38").load().timelines["X", "departures"]
    assert timeline.by_period(300, 0, 12)[0].tolist() == [3, 3, 3, 3, 3, 4, 3, 3, 3, 3, 3, 4]


def test_blocks_count_from_their_rows_start_and_outlast_an_interruption():
    rows = "X,departures,4,10,70,,30; X,departures,0,20,30,5"
    allowed, block = (
        day("F,X,Y,0,R", "R,A,10", rows).load().timelines["X", "departures"].by_period(600, 0, 8)
    )
    assert allowed.tolist() == [math.inf, 4, 0, 4, 4, 4, 4, math.inf]
    assert block.tolist() == [0, 1, 2, 1, 4, 4, 4, 7]


@pytest.mark.parametrize("seed", range(10))
def test_a_written_scenario_reads_back_the_same(tmp_path, seed):
    drawn = random_day(seed, flights=8, announced=True)
    drawn.runways = [{"airport": "X", "runway": "09", "mode": "mixed", "separation": 1.1}]
    if seed % 2:
        drawn.settings |= {"start": "2024-03-10T01:00:00", "timezone": "America/New_York"}
    scenario = drawn.load()
    write_files(scenario_files(scenario), tmp_path)
    again = atfm_sim.load(tmp_path)
    assert (again.capacities, again.runways, again.end) == (
        scenario.capacities,
        scenario.runways,
        scenario.end,
    )
    assert (
        atfm_sim.run(again, policy="none").tables["events"]
        == atfm_sim.run(scenario, policy="none").tables["events"]
    )
    assert again.hash == scenario.hash


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Y,arrivals,10,60,120,90", "from its new end"),  # meant to end the drop early
        ("Y,arrivals,10,60,180,90", "from its new end"),
        ("Y,arrivals,40,,,90", "Give it a start and an end"),  # meant to call it off
        ("Y,arrivals,30", "row 2: this row changes nothing, as rows further down"),
        ("Y,arrivals,40,120,180,90", None),
        ("Y,arrivals,10,60,240,90", None),
        ("Y,arrivals,30,,,90", None),
        ("Y,arrivals,40,0,60", None),
    ],
)
def test_a_row_that_changes_nothing_is_a_warning(row, cause):
    rows = f"Y,arrivals,40; Y,arrivals,10,60,180,30; {row}"
    warnings = day("F,X,Y,0,R", "R,A,10", rows).load().warnings
    assert [cause in warning for warning in warnings] == [True] * bool(cause)
