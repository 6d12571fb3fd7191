import numpy as np
import pytest

from atfm_optimizer import checker
from atfm_optimizer.problem import Assignment
from atfm_optimizer.recombine import recombine
from atfm_sim.options import SolveOptions
from atfm_sim.planning.periods.whole_day import whole_day
from tests.days import day


def assignment(route, *delays):
    return Assignment(np.array(route), np.concatenate(delays))


@pytest.mark.parametrize(
    ("route", "first", "second", "rule"),
    [
        ([0, 1], [1, 1, 1], [1, 1, 1], None),
        ([0, -1], [1, 1, 1], [0, 0, 0], None),
        ([0, 1], [0, 0, 0], [0, 0, 0], "capacity"),
        ([1, 1], [1, 1, 1], [1, 1, 1], "choice of route"),
        ([-1, -1], [1, 1, 1], [1, 1, 1], "cancellation"),
        ([0, 1], [1, 1, 1], [4, 4, 4], "ground delay"),
        ([0, 1], [1, 1, 1], [1, 1, 3], "air delay"),
        ([0, 1], [1, 1, 1], [3, 3, 4], "landing time"),
        ([0, 1], [1, 1, 1], [1, 2, 2], "path connectivity"),
        ([0, 1], [1, 1, 1], [2, 2, 1], "path connectivity"),
        ([0, 1], [1, 1, 2], [1, 1, 1], "turnaround"),
    ],
)
def test_each_rule_is_checked(route, first, second, rule):
    scenario = day(
        "F1,X,Y,0,R; F2,Y,X,20,R,previous=F1,cancel_cost=500",
        "R,A,10",
        "X,departures,0,0,10",
        settings={"end": 65},
        turnaround=10,
        max_ground_delay=30,
        max_air_delay=10,
    ).load()
    problem = whole_day(scenario, SolveOptions()).problem
    assert checker.broken_rule(problem, assignment(route, first, second)) == rule


def test_recombining_takes_the_better_plan_of_each_independent_queue():
    scenario = day(
        "A1,X,Y,0,R; A2,X,Y,0,R,ground_cost=30; B1,X,Z,0,R; B2,X,Z,0,R,ground_cost=30",
        "R,S,10",
        "Y,arrivals,6; Z,arrivals,6",
    ).load()
    problem = whole_day(scenario, SolveOptions()).problem
    late, prompt = [1, 1, 1], [0, 0, 0]
    one = assignment([0, 1, 2, 3], late, prompt, prompt, late)
    other = assignment([0, 1, 2, 3], prompt, late, late, prompt)
    overloading = assignment([0, 1, 2, 3], prompt, prompt, late, prompt)
    assert checker.cost(problem, one) == checker.cost(problem, other) == 420
    assert checker.cost(problem, recombine(problem, one, other, 0.0)) == 240
    assert checker.cost(problem, recombine(problem, one, overloading, 0.0)) == 240
