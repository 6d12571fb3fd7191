import random

import pyarrow as pa
import pytest

import atfm_sim
from atfm_sim import InputError
from atfm_sim.plans.plan_file import read_plan
from atfm_sim.plans.tidy_plan import tidy_plan
from tests.days import day, random_day

GOOD = [
    "F1,takeoff,X,0", "F1,enter,A,0", "F1,enter,B,600", "F1,land,Y,1200",
    "F2,takeoff,Y,3600", "F2,enter,A,3600", "F2,enter,B,4200", "F2,land,X,4800",
]  # fmt: skip


@pytest.fixture
def replay(tmp_path):
    scenario = day(
        "F1,X,Y,0,R; F2,Y,X,50,R,previous=F1", "R,A,10; R,B,10", "B,occupancy,0,0,30"
    ).load()

    def replay(rows):
        path = tmp_path / "plan.csv"
        path.write_text("\n".join(("flight,event,resource,time_s", *rows)))
        return atfm_sim.replay(scenario, path, control="none")

    return replay


def changed(**rows):
    return [rows.get(f"row{i}", row) for i, row in enumerate(GOOD, start=2)]


def test_a_plan_that_only_overloads_is_flown_and_audited(replay):
    summary = replay(GOOD).summary
    assert (summary["cost"], summary["overload_min"]) == (120, 10)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (changed(row4="F1,enter,B,300"), "rows 3, 4: F1 crosses A in 5 min, but needs 10"),
        (GOOD[:4], "no rows for F2"),
        ([*GOOD, "F9,cancel,X,0"], "row 10: flight 'F9': not in the scenario"),
        (
            changed(row6="F2,takeoff,Y,2400"),
            "row 6: F2 takes off at 00:40, before its scheduled 00:50",
        ),
        (changed(row6="F2,takeoff,Y,3000"), "rows 5, 6: F2 takes off at 00:50, but its aircraft"),
        (changed(row4="F1,enter,C,600"), "F1 flies X → A → C → Y, which is none of its routes"),
        (GOOD[:-1], "F2 has the events takeoff, enter, enter."),
        (["F1,cancel,X,0", *GOOD[4:]], "F2 flies, but F1, which brings its aircraft, is cancelled"),
        (changed(row2="F1,takeoff,X,"), "row 2: no time"),
        (changed(row9="F2,land,X,1712188800"), "row 9: time_s '1712188800'"),
        (changed(row3="F1,fly,A,0"), "row 3: event 'fly'"),
    ],
)
def test_an_impossible_plan_is_refused_with_its_rows(replay, rows, message):
    with pytest.raises(atfm_sim.InputError) as caught:
        replay(rows)
    assert message in str(caught.value)


def test_a_plan_may_give_timestamps_in_place_of_seconds():
    scenario = day(
        "F,X,Y,08:00,R",
        "R,A,10",
        "X,departures,0,08:00,08:20",
        settings={"start": "2024-05-01T06:00:00Z"},
    ).load()
    plan = atfm_sim.solve(scenario).tables["plan"]
    assert str(plan["time"][0]) == "2024-05-01 08:20:00+00:00"
    assert atfm_sim.replay(scenario, plan.drop_columns("time_s")).summary["cost"] == 240


@pytest.mark.parametrize("seed", range(12))
def test_the_short_cut_reads_and_refuses_just_what_the_full_reader_does(seed):
    scenario, draw = random_day(seed, 6, ground=90).load(), random.Random(seed)
    table = atfm_sim.run(scenario, policy="fcfs").tables["plan"]
    assert tidy_plan(scenario, table, 10**6)

    def read(source):
        try:
            plan = read_plan(scenario, source)
        except InputError as error:
            return error.problems
        return plan.route.tolist(), plan.time.tolist(), plan.cancel_time.tolist()

    for _ in range(25):
        rows = table.to_pylist()
        row, other = draw.sample(rows, 2)
        column = draw.choice(("time_s", "time_s", "time_s", "resource", "event", "flight"))
        row[column] = (
            row[column] + draw.choice((-600, -1, 1, 600)) if column == "time_s" else other[column]
        )
        assert read(pa.Table.from_pylist(rows, table.schema)) == read(rows)
