"""One case worked by hand for each feature of the model, under every method."""

import highspy
import pytest

import atfm_sim
from atfm_sim.planning.timetable.loops.compiled import PLAIN_UP_TO
from tests.days import METHODS, day, random_day, shared, times

PAPER = {
    "paper-1-case-1": (560, 600),
    "paper-1-case-2": (560, 600),
    "paper-2-case-1": (760, 840),
    "paper-2-case-2": (560, 840),
}
THREE = "F1,X,Y,0,R; F2,X,Y,0,R; F3,X,Y,0,R"


@pytest.fixture(params=METHODS)
def solve(request):
    def solve(scenario, **options):
        scenario = scenario if isinstance(scenario, str) else scenario.load()
        return atfm_sim.solve(scenario, method=request.param, gap=0, **options)

    return solve


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_costs_and_its_flaw(solve, name):
    classic, enhanced = solve(name, formulation="classic"), solve(name)
    assert (classic.summary["cost"], enhanced.summary["cost"]) == PAPER[name]
    flawed, sound = (atfm_sim.replay(name, p, control="none").summary for p in (classic, enhanced))
    assert flawed["uncounted_min"] > 0 and flawed["overload_min"] > 0
    assert sound["uncounted_min"] == sound["overload_min"] == 0


@pytest.mark.parametrize(
    ("capacity", "cost"),
    [
        ("X,departures,6", 360),  # one a period: delays of 0, 10 and 20
        ("Y,arrivals,6", 360),
        ("A,entries,6", 360),
        ("A,occupancy,1", 720),  # each stays two periods: 0, 20 and 40
        ("X,departures,9", 240),  # one, then two
        ("X,departures,2,per=30", 360),  # the third waits for the next block
        ("X,departures,1,per=5", 120),  # two blocks a period
        ("X,departures,0,0,11", 720),  # shut for a minute of the second period, so for all of it
        ("X,departures,0,0,30,5; X,departures,18,10,30,6", 360),  # the later row wins
        ("X,departures,18,10,30,6; X,departures,0,0,30,5", 360),  # wherever it stands
    ],
)
def test_capacities(solve, capacity, cost):
    assert solve(day(THREE, "R,A,20", capacity)).summary["cost"] == cost


def test_movements_are_shared_by_takeoffs_and_landings(solve):
    flights = "IN,X,Y,0,R; OUT,Y,X,20,R"
    assert solve(day(flights, "R,A,20", "Y,movements,6")).summary["cost"] == 120
    assert solve(day(flights, "R,A,20", "Y,arrivals,6; Y,departures,6")).summary["cost"] == 0


def test_a_long_takeoff_counts_in_each_of_its_periods_only_when_enhanced(solve):
    slow = day("F1,X,Y,0,R; F2,X,Y,0,R", "R,A,10", "X,departures,6", takeoff=30)
    assert solve(slow).summary["cost"] == 360
    assert solve(slow, formulation="classic").summary["cost"] == 120


def test_air_delay_is_taken_where_the_ground_is_no_option(solve):
    result = solve(day("F,X,Y,0,R", "R,A,10; R,B,10", "X,departures,0,10,600; B,occupancy,0,0,30"))
    assert (result.summary["cost"], result.summary["air_delay_min"]) == (400, 20)


def test_turnaround_is_measured_in_real_minutes(solve):
    flights = "F1,X,Y,1,R; F2,Y,X,{},R,previous=F1"  # ready at 1 + 18 + 35 = 54
    assert solve(day(flights.format(54), "R,A,18")).summary["cost"] == 0
    assert solve(day(flights.format(53), "R,A,18")).summary["cost"] == 120


def test_a_cancellation_takes_the_rest_of_the_rotation(solve):
    flights = "F1,X,Y,0,R; F2,Y,X,400,R,previous=F1"
    result = solve(day(flights, "R,A,10", "X,departures,0,0,300", cancel_cost=700))
    assert (result.summary["cost"], result.summary["cancelled"]) == (1400, 2)


def test_rerouting(solve):
    routes = "ABC,A,10; ABC,B,10; ABC,C,10; ADC,A,10; ADC,D,20; ADC,C,10"
    result = solve(day("F,X,Y,0,ABC,alternatives=ADC", routes, "B,occupancy,0,0,120"))
    assert (result.summary["cost"], result.summary["rerouted"]) == (200, 1)
    assert result.tables["plan"]["resource"].to_pylist() == ["X", "A", "D", "C", "Y"]


def test_a_flight_keeps_its_filed_route_when_another_is_no_cheaper(solve):
    flights = "F1,X,Y,0,R,alternatives=S; F2,X,Y,0,R,alternatives=S"
    assert solve(day(flights, "R,A,10; S,B,10", "X,departures,6")).summary["rerouted"] == 0


def test_equity_shares_the_delay_out(solve):
    flights = "F1,X,Y,0,R,ground_cost=11,airline=P; F2,X,Y,10,R,airline=Q; F3,X,Y,20,R,airline=Q"
    capacity = "X,departures,6; X,departures,0,0,10"
    assert solve(day(flights, "R,A,10", capacity)).summary["max_delay_min"] == 30
    fair = solve(day(flights, "R,A,10", capacity, equity_cost=1))
    assert (fair.summary["max_delay_min"], fair.summary["cost"]) == (10, 350 + 3 * 100)
    assert fair.tables["airlines"]["ground_delay_min"].to_pylist() == [10, 20]


def test_safe_counting_sees_a_crossing_between_two_counts(solve):
    short = day("F1,X,Y,1,R; F2,X,Y,2,R", "R,A,5", "A,occupancy,1")
    unseen = atfm_sim.replay(short.load(), solve(short), control="none").summary
    assert (unseen["cost"], unseen["overload_min"], unseen["unseen_crossings"]) == (0, 4, 2)
    assert solve(short, counting="safe").summary["cost"] == 120


def test_a_flight_that_returns_to_a_sector_is_one_aircraft_there(solve):
    loop = day("F,X,Y,0,R", "R,A,2; R,B,2; R,A,2", "A,occupancy,1")
    assert solve(loop, counting="safe").summary["cost"] == 0


@pytest.mark.parametrize("seed", range(40))
def test_a_safe_enhanced_plan_never_overloads(seed):
    drawn = random_day(seed, flights=8, ground=60)
    drawn.defaults["cancel_cost"] = 2000
    scenario = drawn.load()
    plan = atfm_sim.solve(scenario, counting="safe", method=METHODS[seed % 2], gap=0.05)
    assert atfm_sim.replay(scenario, plan, control="none").tables["findings"].num_rows == 0


def test_the_dearest_price_is_what_one_more_unit_saves(solve):
    flights = "; ".join(f"F{i},X,Y,0,R" for i in range(4))
    capacity = "Y,arrivals,6; Y,arrivals,0,10,30"
    result = solve(day(flights, "R,A,10", capacity))
    top = max(result.tables["prices"].to_pylist(), key=lambda row: row["price"])
    wider = solve(day(flights, "R,A,10", capacity + "; Y,arrivals,6,10,20"))
    assert (top["resource"], top["time_s"], top["capacity"]) == ("Y", 600, 0)
    assert top["price"] == pytest.approx(result.summary["cost"] - wider.summary["cost"]) == 600


def test_infeasibility_names_the_flights_the_resource_and_the_time(solve):
    summary = solve(day(THREE, "R,A,10", "X,departures,6", max_ground_delay=0)).summary
    assert (summary["status"], summary["cost"]) == ("infeasible", None)
    assert summary["reasons"][0] == (
        "X has room for 1 (departures) from 00:00 to 00:10, "
        "but F1, F2, F3 cannot all be moved elsewhere."
    )


def test_prices_prove_a_day_infeasible_without_highs(monkeypatch):
    monkeypatch.setattr("atfm_optimizer.decomposition.variable_fixing.close_gap", None)
    flights = "; ".join(f"F{i},X,Y,{i},R" for i in range(300))  # 52 landing slots are in reach
    summary = atfm_sim.solve(day(flights, "R,A,10", "Y,arrivals,6").load()).summary
    assert summary["status"] == "infeasible" and summary["reasons"][0].startswith(
        "Y has room for 1"
    )


def test_a_flight_that_cannot_fly_even_alone_is_named(solve):
    late = day("F1,X,Y,0,R; F2,Y,X,0,R,previous=F1", "R,A,60", max_ground_delay=30)
    assert "F2 cannot leave Y in time: its aircraft, from F1" in solve(late).summary["reasons"][0]
    ends = day("F1,X,Y,0,R", "R,A,60", settings={"end": 60})
    assert "F1 cannot land at Y before the scenario's end" in solve(ends).summary["reasons"][0]


def test_with_no_time_the_first_plan_is_returned(solve):
    summary = solve("paper-2-case-1", time_limit=0).summary
    assert (summary["status"], summary["timed_out"]) == ("feasible", True)
    assert summary["bound"] < 840 <= summary["cost"]


def test_slots_space_takeoffs_to_the_second(solve):
    result = solve(day(THREE, "R,A,20", "Y,arrivals,18"), slots=True)
    assert sorted(times(result, "takeoff", "plan").values()) == [0, 10 / 3, 20 / 3]
    assert (result.summary["cost"], result.summary["slotted_cost"]) == (0, 120)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize(("formulation", "cost"), [("classic", 760), ("enhanced", 840)])
def test_the_exported_model_has_the_same_optimum(tmp_path, suffix, formulation, cost):
    path = tmp_path / f"model{suffix}"
    atfm_sim.solve("paper-2-case-1", formulation=formulation, export=path)
    highs = highspy.Highs()
    highs.readModel(str(path))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(cost)
    with pytest.raises(atfm_sim.InputError, match="already exists"):
        atfm_sim.solve("paper-2-case-1", export=path)


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    # Only the compiled timetable lets go of the GIL, and so really works beside the optimizer.
    scenario = random_day(3, flights=PLAIN_UP_TO + 5, ground=90).load()
    plans = []
    for threads in ("1", "2"):
        monkeypatch.setenv("ATFM_THREADS", threads)
        plans.append(atfm_sim.run(scenario, method="decomposition", policy="static").tables["plan"])
    assert plans[0] == plans[1]


@pytest.mark.parametrize("method", ["milp", "auto"])
def test_a_real_afternoon_solves_to_its_known_optimum(method):
    summary = atfm_sim.solve(shared("lga-afternoon"), method=method).summary
    assert (summary["status"], summary["cost"], summary["bound"]) == ("optimal", 70560, 70560)


def test_a_real_day_lies_between_its_known_bound_and_cost():
    scenario = atfm_sim.load(shared("east-hubs"))
    plan = atfm_sim.solve(scenario, gap=0.005)
    assert plan.summary["bound"] <= 2_112_160 and plan.summary["cost"] >= 2_111_648
    flown = atfm_sim.replay(scenario, plan, control="none").summary
    assert (flown["cost"], flown["rate_overload"]) == (plan.summary["cost"], 0)


def test_solve_says_when_a_rate_is_under_one_a_period(caplog):
    thin = day("F,X,Y,0,R", "R,A,60", "Y,arrivals,4", settings={"period": 5})
    assert atfm_sim.run(thin.load()).summary["cost"] == 0 and not caplog.text
    assert atfm_sim.solve(thin.load()).summary["cost"] == 120
    assert "under one a period" in caplog.text and "Lengthen `period` to 15" in caplog.text
    thin.settings["period"] = 15
    assert atfm_sim.solve(thin.load()).summary["cost"] == 0
