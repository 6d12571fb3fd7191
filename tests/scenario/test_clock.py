from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atfm_sim.scenario.clock import Clock, dated

START = datetime(2008, 4, 4, tzinfo=UTC)
NEW_YORK = ZoneInfo("America/New_York")


@pytest.mark.parametrize(
    "text",
    [
        "2008-04-04T18:30Z",
        "2008-04-04 18:30:00.000Z",
        "2008-04-04t18:30z",
        "2008-04-04T14:30-04:00",
        "2008-04-05T00:00+0530",
        "2008-04-04 18:30:00 UTC",
        "2008/04/04 18:30",
        "04.04.2008 18:30",
        "4/4/2008 6:30:00 PM",
        "4-Apr-2008 18:30",
        "April 4, 2008 6:30 pm",
        "18:30",
        "18:30:00",
        "18:30Z",
        "6:30 PM",
        "1110",
        "1110,0",
        "1.11e3",
    ],
)
def test_spellings_of_half_past_six_in_the_evening(text):
    assert Clock(START).seconds(text) == 66_600


@pytest.mark.parametrize(
    ("text", "seconds"), [("25:10", 90_600), ("12:05 AM", 300), ("12:05 PM", 43_500), ("0.5", 30)]
)
def test_times_without_a_start_count_from_zero(text, seconds):
    assert Clock().seconds(text) == seconds


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0830", "leading zero"),
        ("1,110", "decimals or thousands"),
        ("-5", "negative"),
        ("39542.77", "spreadsheet's number"),
        ("01/02/2024 10:00", "2 January 2024 or 1 February 2024"),
        ("2008-02-30T10:00", "not a time"),
        ("13:00 PM", "not a time"),
        ("8:60", "not a time"),
        ("nan", "not a time"),
    ],
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        Clock(START).seconds(text)


@pytest.mark.parametrize("text", ["4/5/2008 1:00", "5/4/2008 1:00", "05.04.08 01:00"])
def test_the_start_settles_day_and_month_with_one_warning(text, caplog):
    clock = Clock(START)
    assert [clock.seconds(text), clock.seconds(text)] == [25 * 3600] * 2
    assert caplog.text.count("read as 5 April 2008") == 1


def test_an_ambiguous_date_cannot_set_the_start():
    assert dated("4/5/2008 1:00") is None
    assert dated("4/25/2008 1:00") == datetime(2008, 4, 25, 1)


@pytest.mark.parametrize(("day", "text"), [((2008, 3, 9), "02:30"), ((2008, 11, 2), "01:30")])
def test_a_time_that_comes_twice_or_never_is_refused(day, text):
    with pytest.raises(ValueError, match="clocks change"):
        Clock(datetime(*day, tzinfo=NEW_YORK), NEW_YORK).seconds(text)


def test_the_day_that_clocks_go_forward_is_an_hour_short():
    assert Clock(datetime(2008, 3, 9, tzinfo=NEW_YORK), NEW_YORK).seconds("12:00") == 11 * 3600


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(0, 10 * 86_400), st.sampled_from([Clock(), Clock(START, NEW_YORK)]))
def test_what_is_written_reads_back(second, clock):
    assert clock.seconds(clock.write(second)) == second
