from collections import Counter
from itertools import combinations

import pytest

import atfm_sim
from atfm_sim.scenario.futures import drawn
from atfm_sim.scenario.reduction import reduced
from tests.days import closure, day, uncertain_closure

FOG = {"fog": {"a": 0.3, "b": 0.7}}


def made(rows, futures):
    return day("F,X,Y,0,R", "R,S,60", rows, settings={"futures": futures}).load()


@pytest.mark.parametrize(
    ("cells", "futures", "words"),
    [
        ("future=a", {"fog": {"a": 0.3, "b": 0.6}}, r"add up to 0.9 \(a = 0.3, b = 0.6\)"),
        ("future=a", {"fog": {"a": 30, "b": "most"}}, "a = 30, b = 'most': a probability"),
        ("future=a", {"fog": 0.3}, "an event lists its futures"),
        ("future=a", {"fog": {"a": 0.5, "b c": 0.5}}, "'b c' is no name"),
        ("future=a", FOG | {"wind": {"A": 1}}, "'A' is a future of fog already"),
        (
            "future=aa",
            FOG,
            "row 2: future 'aa': scenario.toml has no future 'aa'. Did you mean 'a'",
        ),
        ("future=a", {}, "has no future 'a'. Add it there"),
        ("future=a c", FOG | {"wind": {"c": 0.5, "d": 0.5}}, "row 2.*futures of fog and of wind"),
        ("future=fog", FOG, "That is an event. Name some of its futures: a, b"),
        ("future=a", {"fog": {"a": 0.5, "at-7": {"30": 0.5}}}, "a dot after 'at-7'"),
        ("future=a b", FOG, "a and b of .* can never be told apart"),
        ("future=a,forecast=30", FOG, "row 2: forecast '30': that is after `announced`"),
    ],
)
def test_faults_are_named(cells, futures, words):
    with pytest.raises(atfm_sim.InputError, match=words):
        made(f"Y,arrivals,0,60,90,20,{cells}", futures)


def test_a_forecast_of_a_certain_row_is_not_passed_over():
    assert "forecast has no effect" in made("Y,arrivals,0,60,90,20,forecast=5", {}).warnings[0]


def test_a_future_with_no_time_of_announcement_is_not_passed_over():
    assert "known before the day begins" in made("Y,arrivals,0,60,90,future=a", FOG).warnings[0]
    assert made("Y,arrivals,0,60,90,0,future=a", FOG).replace().warnings == ()


def test_futures_are_saved_and_read_back(tmp_path):
    scenario = uncertain_closure(0.25, forecast=5)
    again = atfm_sim.load(scenario.save(tmp_path / "day"))
    assert again.futures == {"weather": {"shut": 0.25, "open": 0.75}}
    assert (again.hash, again.capacity_rows) == (scenario.hash, scenario.capacity_rows)
    odds = {"futures.weather.shut": 0.5, "futures.weather.open": 0.5}
    assert atfm_sim.load(tmp_path / "day", odds).hash == uncertain_closure(0.5, forecast=5).hash


def test_one_future_is_a_plain_scenario():
    assert uncertain_closure(0.25).in_future("shut").hash == closure().hash
    assert len(uncertain_closure(0.25).in_future("open").capacities) == 1


def test_a_run_opens_in_the_future_that_it_flew(tmp_path):
    atfm_sim.run(uncertain_closure(0.01), future="shut").save(tmp_path / "run", report=False)
    opened = atfm_sim.open_result(tmp_path / "run")
    assert (opened.summary["future"], len(opened.scenario.capacities)) == ("shut", 2)


def test_a_future_with_no_chance_is_not_planned_for_but_can_be_flown():
    scenario = uncertain_closure(0.0)
    assert atfm_sim.solve(scenario).summary["cost"] == 0
    assert atfm_sim.run(scenario, future="shut", freeze=0).summary["cost"] == 1440


def test_seeds_draw_the_events_independently_and_by_their_odds():
    odds = FOG | {"wind": {"c": 0.5, "d": 0.5, "never": 0}}
    counts = Counter(tuple(drawn(odds, seed).values()) for seed in range(4000))
    expected = {("a", "c"): 600, ("a", "d"): 600, ("b", "c"): 1400, ("b", "d"): 1400}
    assert counts == pytest.approx(expected, abs=90)


def test_envelopes_take_each_second_from_any_future():
    scenario = made("Y,arrivals,9; Y,arrivals,2,10,30,future=a; Y,arrivals,4,20,40,future=b", FOG)
    for highest, levels in ((True, [9, 9, 4, 9, 9]), (False, [9, 2, 2, 4, 9])):
        timeline = scenario.envelope(highest=highest).timelines["Y", "arrivals"]
        assert [timeline.at(60 * minute) for minute in (5, 15, 25, 35, 45)] == levels


@pytest.mark.parametrize(("events", "most"), [(3, 9), (4, 20), (12, 64)])
def test_a_reduced_tree_keeps_the_odds_of_each_event(events, most):
    odds = {
        e: {f"{e}-{i}": p for i, p in enumerate((0.3, 0.5, 0.2))} for e in map(str, range(events))
    }
    futures = reduced(odds, most)
    assert len({future.names for future in futures}) == most
    for name, p in ((name, p) for each in odds.values() for name, p in each.items()):
        assert sum(f.probability for f in futures if name in f.names) == pytest.approx(p, abs=0.01)
    pairs = {pair for future in futures for pair in combinations(future.names, 2)}
    assert len(pairs) >= 0.85 * 9 * events * (events - 1) / 2


def test_uncertain_storms_change_nothing_else_of_a_generated_day():
    recipe = {"flights": 300, "storms": 2, "seed": 3}
    plain, uncertain = atfm_sim.generate(**recipe), atfm_sim.generate(**recipe, uncertain=True)
    assert [len(odds) for odds in uncertain.futures.values()] == [3, 3]
    assert uncertain.tables["flights"] == plain.tables["flights"]
    medium = uncertain.in_future(*(list(odds)[1] for odds in uncertain.futures.values()))
    for key, timeline in plain.timelines.items():
        assert all(medium.timelines[key].at(t) == timeline.at(t) for t in range(0, 10**5, 1800))
