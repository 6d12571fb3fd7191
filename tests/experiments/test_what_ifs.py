from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atfm_sim.experiments.sweeps.what_ifs import scaled, with_notice
from atfm_sim.scenario.capacity import Capacity, Timeline


def row(capacity, start=None, end=None, announced=0):
    return Capacity("Y", "arrivals", capacity, start, end, announced)


@pytest.mark.parametrize(("notice", "announced"), [(0, 900), (600, 300), (-60, 960), (5000, 0)])
def test_notice_counts_back_from_the_start(notice, announced):
    known, storm = row(10, 100, 200), row(0, 900, 1000, announced=800)
    assert with_notice([known, storm], notice) == (known, replace(storm, announced=announced))


def test_a_revision_is_not_announced_before_its_forecast():
    forecast, revision = row(5, 900, 2000, announced=100), row(0, 600, 2000, announced=200)
    moved = with_notice([revision, forecast], 60)
    assert [(r.capacity, r.announced) for r in moved] == [(5, 840), (0, 840)]


@settings(deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.none() | st.integers(0, 9), st.none() | st.integers(10, 19), st.integers(0, 9))
        | st.tuples(st.integers(0, 18), st.integers(0, 9)).map(lambda t: (t[0], t[0] + 2, t[1])),
        max_size=6,
    ),
    st.integers(-10, 10),
)
def test_notice_never_changes_what_happens(times, notice):
    rows = [row(capacity, *when) for capacity, when in enumerate(times)]
    before, after = Timeline(rows), Timeline(with_notice(rows, notice))
    assert [after.at(second) for second in range(22)] == [before.at(s) for s in range(22)]


@pytest.mark.parametrize(
    ("kind", "capacity", "factor", "expected"),
    [
        ("arrivals", 38, 0.9, 34.2),
        ("occupancy", 8, 0.8, 6),
        ("occupancy", 5, 0.5, 3),
        ("occupancy", 1, 0.1, 1),
        ("occupancy", 0, 2, 0),
    ],
)
def test_a_factor_scales_rates_and_keeps_aircraft_whole(kind, capacity, factor, expected):
    assert scaled(Capacity("S", kind, capacity), factor).capacity == expected
