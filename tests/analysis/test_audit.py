import pytest

import atfm_sim
from tests.days import day, random_day


def findings(result, *columns):
    return [tuple(row[c] for c in columns) for row in result.tables["findings"].to_pylist()]


def series(result, resource, kind, column):
    rows = result.tables["occupancy"].to_pylist()
    return [row[column] for row in rows if (row["resource"], row["kind"]) == (resource, kind)]


def test_the_papers_flaw_in_plain_words():
    result = atfm_sim.run("paper-1-case-1", formulation="classic", control="none", policy="static")
    (flight,) = (
        row["flight"] for row in result.tables["flights"].to_pylist() if row["uncounted_s"]
    )
    assert findings(result, "finding", "cause", "time_s", "end_s", "flight") == [
        ("uncounted", "take-off gap", 1200, 1800, flight),
        ("overload", "take-off gap", 1200, 1800, flight),
    ]
    assert findings(result, "text")[0][0] == (
        f"{flight} took off at 00:20 but enters D at 00:30: airborne and uncounted for 10 min, "
        "while D held 2 aircraft with room for 1."
    )
    assert series(result, "D", "occupancy", "counted")[:2] == [1, 1]
    assert series(result, "D", "occupancy", "realized")[:2] == [2, 1]


@pytest.mark.parametrize(
    ("flights", "capacities", "control", "found"),
    [
        ("F1,X,Y,0,R; F2,X,Y,8,R", "", "none", ("over capacity in the plan", 8, 12)),
        ("F1,X,Y,2,R; F2,X,Y,11,R", "", "none", ("between period counts", 11, 14)),
        ("F1,X,Y,0,R; F2,X,Z,12,R", "Y,arrivals,0,0,15", "runways", ("lateness", 12, 15)),
    ],
)
def test_each_cause_of_an_overload(flights, capacities, control, found):
    scenario = day(flights, "R,A,12", f"A,occupancy,1; {capacities}").load()
    result = atfm_sim.run(scenario, policy="none", control=control)
    cause, start, end = found
    assert findings(result, "cause", "time_s", "end_s") == [(cause, start * 60, end * 60)]
    assert result.summary["overload_min"] == end - start


def test_lateness_eats_into_a_gap_and_is_not_itself_uncounted(tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("flight,event,resource,time\nF,takeoff,X,0\nF,enter,A,12\nF,land,Y,22\n")
    for opens, uncounted in ((1, 9), (5, 5), (30, 0)):
        scenario = day("F,X,Y,0,R", "R,A,10", f"X,departures,0,0,{opens}", takeoff=2).load()
        assert atfm_sim.replay(scenario, plan).summary["uncounted_min"] == uncounted


def test_a_block_is_overloaded_by_its_total():
    flights = "F1,X,Y,0,R; F2,X,Y,10,R; F3,X,Y,20,R; F4,X,Y,30,R"
    result = atfm_sim.run(day(flights, "R,A,10", "A,entries,2,per=30").load(), policy="none")
    assert findings(result, "kind", "time_s", "end_s", "load", "capacity") == [
        ("entries", 0, 1800, 3, 2)
    ]


@pytest.mark.parametrize("seed", range(15))
def test_overload_and_peaks_match_a_count_of_every_second(seed):
    scenario = random_day(seed, flights=10).load()
    result = atfm_sim.run(scenario, policy="none")
    inside, where = {}, {}
    for row in result.tables["events"].to_pylist():
        if row["event"] in ("enter", "land", "divert") and row["flight"] in where:
            sector, since = where.pop(row["flight"])
            for second in range(since, row["time_s"]):
                inside[sector, second] = inside.get((sector, second), 0) + 1
        if row["event"] == "enter":
            where[row["flight"]] = row["resource"], row["time_s"]
    over = sum(
        max(count - scenario.timelines[sector, "occupancy"].at(second), 0)
        for (sector, second), count in inside.items()
        if (sector, "occupancy") in scenario.timelines
    )
    assert result.summary["overload_min"] == pytest.approx(over / 60, abs=1e-5)
    for row in result.tables["occupancy"].to_pylist():
        if row["kind"] == "occupancy":
            seconds = range(row["time_s"], row["time_s"] + 600)
            assert row["realized"] == max(inside.get((row["resource"], s), 0) for s in seconds)
