"""The page in a browser, against the Parquet tables and answers worked out by hand."""

import json
import math
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import atfm_sim
from tests.days import closure, day, uncertain_closure

HOSTILE = "</script><img src=x>"
WHOLE_DAY = Path(__file__).parents[3] / "shared" / "scenarios" / "us-2008-04-04"


def rows(folder, table):
    return pq.read_table(folder / f"{table}.parquet").to_pylist()


def figure(text):
    return float(text.replace(",", ""))


def seconds(text):
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))


def drawn(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def slide(page, second):
    page.locator("#slider").fill(str(second))
    drawn(page)


def counts(page):
    cells = page.locator("[data-count]").all()
    return {cell.get_attribute("data-count"): figure(cell.inner_text()) for cell in cells}


def aircraft(page):
    """By name, each aircraft on the first map: its pixel and its status."""
    return page.evaluate(
        """Object.fromEntries(replay.maps[0].traffic.aircraft.map((one) => [
            state.shown[0].scenario.flights.name[one.flight],
            [...replay.maps[0].painter.pixel(one.x, one.y), one.status]]))"""
    )


def table(page, name):
    """Every page of a table, as dicts by heading."""
    holder = page.locator(f"[data-table={name}]").first
    titles, found = holder.locator("th").all_text_contents(), []
    while True:
        cells = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
        lines = holder.locator("tbody tr").evaluate_all(cells)
        found += [dict(zip(titles, line, strict=True)) for line in lines]
        onward = holder.locator(".pager button:enabled", has_text="Next")
        if not onward.count():
            return found
        onward.dispatch_event("click")


def find(page, label, text):
    page.get_by_placeholder(label).first.fill(text)
    page.keyboard.press("Enter")
    drawn(page)


def test_the_verdict_adds_up_the_tables(visit, storm):
    page, flights = visit(storm), rows(storm, "flights")
    outcomes = Counter(flight["outcome"] for flight in flights)
    expected = {
        "cost": sum(flight["cost"] for flight in flights),
        "planned_cost": sum(flight["planned_cost"] for flight in flights),
        "ground_delay_min": sum(flight["ground_delay_s"] for flight in flights) / 60,
        "air_delay_min": sum(flight["air_delay_s"] for flight in flights) / 60,
        "overload_min": sum(finding["minutes"] for finding in rows(storm, "findings")),
        "flights": len(flights),
        **outcomes,
    }
    assert len(outcomes) == 3
    for name, value in expected.items():
        shown = figure(page.locator(f"[data-figure={name}]").inner_text())
        assert shown == pytest.approx(value, abs=0.5), name


def test_the_tables_equal_the_parquet_files(visit, managed_storm):
    page, folder = visit(managed_storm), managed_storm
    shown = [(f["What happened"], seconds(f["From"])) for f in table(page, "findings")]
    assert sorted(shown) == sorted((f["text"], f["time_s"]) for f in rows(folder, "findings"))
    shown = [(seconds(r["Time"]), figure(r["Flights revised"])) for r in table(page, "replans")]
    assert shown == [(r["time_s"], r["revised"]) for r in rows(folder, "replans")]
    shown = {row["Airline"]: figure(row["Cost"]) for row in table(page, "airlines")}
    costs = {row["airline"]: row["cost"] for row in rows(folder, "airlines")}
    assert shown == pytest.approx(costs, abs=0.5)
    for end in ("origin", "destination"):
        page.get_by_label("Airports as").select_option(end)
        delays = Counter()
        for flight in rows(folder, "flights"):
            delays[flight[end]] += flight["ground_delay_s"] / 60
        shown = {row["Airport"]: figure(row["Ground (min)"]) for row in table(page, "airports")}
        assert shown == pytest.approx(dict(delays), abs=0.5)


def test_every_cell_of_occupancy_reaches_the_charts(visit, managed_storm):
    cells = visit(managed_storm).evaluate(
        """state.runs[0].series.flatMap((series) => series.bins(1).map((bin) => [
            series.name, series.kind, bin.start, Number.isNaN(bin.capacity) ? null : bin.capacity,
            bin.scheduled, bin.counted, bin.realized]))"""
    )
    columns = ("resource", "kind", "time_s", "capacity", "scheduled", "counted", "realized")
    assert cells == [[row[c] for c in columns] for row in rows(managed_storm, "occupancy")]


def test_the_heat_map_leads_to_the_storm_and_its_announcement(visit, managed_storm):
    page = visit(managed_storm)
    page.get_by_role("button", name="H831fa8 occupancy").click()
    assert page.locator(".resource-name").inner_text() == "H831fa8"
    page.get_by_role("button", name="FRA arrivals").click()
    page.locator(".announcement").hover()
    assert page.locator("#tooltip div").all_inner_texts() == [
        "Announced at 05:30",
        "9 arrivals an hour from 06:00 until 08:00",
    ]
    page.get_by_label("Per", exact=True).select_option("60 min")
    page.locator(".plot").hover()  # in the middle of the morning, which the storm covers
    title, capacity, *_, realized = page.locator("#tooltip div").all_inner_texts()
    start, end = map(seconds, title.split(", ")[1].split("–"))
    landings = [f["landing_s"] for f in rows(managed_storm, "flights") if f["destination"] == "FRA"]
    assert capacity == "Capacity: 9"
    assert realized == f"Realized: {sum(start <= (time or 0) < end for time in landings)}"


def test_the_replay_counts_what_the_event_log_holds(visit, storm):
    page, events = visit(storm), rows(storm, "events")
    queue = next(event["time_s"] for event in events if event["event"] == "queue")
    overloads = [f for f in rows(storm, "findings") if f["kind"] == "occupancy"]
    seen = Counter()
    for second in (queue, 5 * 3600, 6 * 3600 + 1234, 7 * 3600 + 1800, 8 * 3600):
        slide(page, second)
        last = Counter({e["flight"]: e["event"] for e in events if e["time_s"] <= second}.values())
        expected = {
            "airborne": last["takeoff"] + last["enter"] + last["hold"],
            "holding": last["hold"],
            "queued": last["queue"],
            "uncounted": 0,
            "overloaded": sum(f["time_s"] <= second < f["end_s"] for f in overloads),
        }
        assert counts(page) == expected | {"cut": 4 * (6 * 3600 <= second < 8 * 3600)}
        seen.update(expected)
    assert seen["holding"] and seen["queued"] and seen["overloaded"]


def test_the_slider_moves_aircraft(visit, storm):
    page = visit(storm)
    picture = "document.querySelector('canvas').toDataURL()"
    slide(page, 5 * 3600)
    before, image = aircraft(page), page.evaluate(picture)
    slide(page, 5 * 3600 + 120)
    after = aircraft(page)
    both = before.keys() & after.keys()
    assert len(both) > 20
    assert all(before[name][:2] != after[name][:2] for name in both)
    assert page.evaluate(picture) != image
    assert page.locator("#clock").inner_text() == "05:02:00"


def test_aircraft_are_drawn_over_the_sector_that_they_load(visit, managed_storm):
    """Rerouted flights too, which leave the great circle."""
    page = visit(managed_storm)
    slide(page, 7 * 3600)
    inside, detours, total = page.evaluate(
        """() => {
            const [{ run, painter, loads }] = replay.maps;
            const hits = range(0, run.count).flatMap((f) => run.legs(f)
                .filter((leg) => leg.phase === "sector" && leg.end - leg.start >= 180)
                .map((leg) => {
                    const { x, y } = aircraftOn(run, f, leg, (leg.start + leg.end) / 2);
                    const hit = painter.sectorAt(...painter.pixel(x, y), loads) === leg.resource;
                    return [hit, run.flights.rerouted[f]];
                }));
            const detours = hits.filter(([, rerouted]) => rerouted);
            const share = (some) => sum(some, ([hit]) => hit) / some.length;
            return [share(hits), share(detours), detours.length];
        }"""
    )
    assert total > 20
    assert inside > 0.97 and detours > 0.9


def test_play_runs_to_the_end_and_pause_stops(visit, paper):
    page = visit(paper)
    page.locator("#play").click()
    page.wait_for_selector("#clock:not(:text-is('00:25:00'))")
    page.get_by_role("button", name="Pause").click()
    paused = page.locator("#clock").inner_text()
    drawn(page)
    assert page.locator("#clock").inner_text() == paused
    page.get_by_label("Speed").select_option("1 h/s")
    page.locator("#play").click()
    page.wait_for_selector("#play:text-is('Play')")
    assert page.locator("#slider").input_value() == page.locator("#slider").get_attribute("max")


def test_the_map_pans_zooms_and_answers_the_pointer(visit, storm):
    page = visit(storm)
    slide(page, 4 * 3600 + 900)
    canvas = page.locator("canvas")
    canvas.scroll_into_view_if_needed()
    box, home = canvas.bounding_box(), aircraft(page)
    airports = page.evaluate(
        "replay.maps[0].painter.airports.map((r) => replay.maps[0].painter.place(r))"
    )
    name = max(home, key=lambda name: min(math.dist(home[name][:2], at) for at in airports))
    x, y, _ = home[name]
    page.mouse.move(box["x"] + x, box["y"] + y)
    assert page.locator("#tooltip").inner_text().startswith(name)
    page.mouse.click(box["x"] + x, box["y"] + y)
    assert page.locator(".flight-name").inner_text() == name

    page.mouse.move(box["x"] + 60, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 100, box["y"] + 70)
    page.mouse.up()
    drawn(page)
    assert aircraft(page)[name][:2] == pytest.approx([x + 40, y - 30], abs=1)
    page.get_by_label("Fit the view").click()
    page.get_by_label("Zoom in", exact=True).click()
    drawn(page)
    middle = box["height"] / 2
    assert aircraft(page)[name][1] - middle == pytest.approx(1.6 * (y - middle), abs=1)


def test_a_click_on_a_finding_selects_its_flight_and_moment(visit, storm):
    page = visit(storm)
    line = page.locator("[data-table=findings] tbody tr").nth(3)
    text = line.locator(".prose").inner_text()
    finding = next(f for f in rows(storm, "findings") if f["text"] == text)
    assert page.locator(".flight-name").inner_text() != finding["flight"]
    line.click()
    drawn(page)
    assert page.locator(".flight-name").inner_text() == finding["flight"]
    assert page.locator(".resource-name").inner_text() == finding["resource"]
    assert int(page.locator("#slider").input_value()) == finding["time_s"]
    assert finding["flight"] in aircraft(page)
    assert 0 <= page.locator("canvas").bounding_box()["y"] < 400


def test_a_flight_shows_each_revision_and_what_it_flew(visit, managed_storm):
    page, revisions = visit(managed_storm), rows(managed_storm, "revisions")
    name, count = Counter(row["flight"] for row in revisions).most_common(1)[0]
    find(page, "Find a flight", name.lower())
    flight = next(row for row in rows(managed_storm, "flights") if row["flight"] == name)
    takeoffs = [row["takeoff_s"] for row in revisions if row["flight"] == name]
    assert count > 1
    shown = [seconds(row["Take-off"]) for row in table(page, "revisions")]
    assert shown == [flight["scheduled_takeoff_s"], *takeoffs]
    flown = [row["time_s"] for row in rows(managed_storm, "events") if row["flight"] == name]
    assert [seconds(row["Time"]) for row in table(page, "events")] == flown


def test_cancelled_and_diverted_flights_can_be_chosen(visit, storm):
    page = visit(storm)
    for outcome in ("cancelled", "diverted"):
        name = next(row["flight"] for row in rows(storm, "flights") if row["outcome"] == outcome)
        find(page, "Find a flight", name)
        assert page.locator("#flight h3 .tag").inner_text() == outcome


def test_the_papers_glitch_is_red_in_the_grid_and_on_the_map(visit, paper):
    """Section 4.1: a flight leaves Airport 2 at t = 2, but appears in sector D at t = 3."""
    page = visit(paper)
    (name,) = (row["flight"] for row in rows(paper, "flights") if row["uncounted_s"])
    lines = page.locator(f"tbody[data-flight={name}] tr").all()
    digits = ["".join(line.locator("td").all_inner_texts()) for line in lines]
    assert digits == ["0111111111", "0011111111", "0001111111", "0000111111", "0000011111"]
    assert page.locator(".plan-grid td.uncounted").count() == 1
    assert lines[1].locator("td").nth(1).get_attribute("class") == "uncounted"
    for second, status in ((1200, "uncounted"), (1799, "uncounted"), (1800, "flying")):
        slide(page, second)
        x, y, shown = aircraft(page)[name]
        colour = page.evaluate(
            """([x, y]) => {
                const pen = new OffscreenCanvas(1, 1).getContext("2d");
                pen.drawImage(document.querySelector("canvas"), -Math.round(x), -Math.round(y));
                return [...pen.getImageData(0, 0, 1, 1).data];
            }""",
            [x, y],
        )
        assert shown == status
        assert (colour[:3] == [200, 16, 46]) == (status == "uncounted")


def test_a_comparison_sets_classic_beside_enhanced(visit, tmp_path):
    command = ["compare", "paper-2-case-1", "--out", tmp_path / "out"]
    program = "from atfm_sim.cli import main; main()"
    subprocess.run([sys.executable, "-c", program, *command], check=True, capture_output=True)
    page = visit(tmp_path / "out")
    assert page.locator("[data-figure=cost]").all_inner_texts() == ["760", "840", "840"]
    assert page.locator("#grid .run-label").all_inner_texts() == ["classic", "enhanced"]
    classic, enhanced = page.locator(".plan-grid").all()
    assert classic.bounding_box()["y"] == enhanced.bounding_box()["y"]
    assert [grid.locator("td.uncounted").count() for grid in (classic, enhanced)] == [2, 0]
    page.get_by_label("beside").select_option("enhanced-safe")
    assert page.locator("#replay .run-label").all_inner_texts() == ["classic", "enhanced-safe"]


def test_runs_of_different_scenarios_share_a_page(visit, paper, storm, tmp_path):
    from atfm_sim.cli.report import report

    report([paper, storm], out=tmp_path)
    page = visit(tmp_path)
    assert "different scenarios" in page.locator(".headline").inner_text()
    find(page, "Find a flight", "QAX129")
    assert "no flight QAX129" in page.locator("#flight .pane").first.inner_text()
    assert page.locator(".flight-name").inner_text() == "QAX129"


def test_names_that_look_like_markup_show_as_text(visit, fly):
    sector = f"{HOSTILE}$data"
    folder = fly(
        flights=f"{HOSTILE},__proto__,<b>,0,R\nconstructor,__proto__,<b>,0,R",
        routes=f"R,{sector},10",
        capacities=f"{sector},occupancy,1,,,,",
        settings=f"name = {json.dumps(HOSTILE)}\ndescription = {json.dumps(HOSTILE)}",
    )
    page = visit(folder)
    find(page, "Find a flight", HOSTILE)
    page.get_by_role("button", name=f"{sector} occupancy").hover()
    assert page.locator("#tooltip").inner_text().startswith(sector)
    for place in ("h1", "#description", ".flight-name"):
        assert page.locator(place).inner_text() == HOSTILE
    assert page.locator(".resource-name").inner_text() == sector
    assert table(page, "findings")[0]["What happened"].startswith(sector)
    assert page.title().startswith(HOSTILE)
    assert page.locator("img").count() == 0


def test_a_block_keeps_its_one_capacity(visit, fly):
    flights = "\n".join(f"F{i},A,B,{minute},R" for i, minute in enumerate((0, 5, 25, 40)))
    page = visit(fly(flights, "R,S,15", capacities="A,departures,2,,,,30"))
    bins = page.evaluate(
        """state.runs[0].series.find(({ name }) => name === "A").bins(1)
            .map((bin) => [bin.start, bin.end, bin.capacity, bin.realized])"""
    )
    assert bins == [[0, 1800, 2, 3], [1800, 3600, 2, 1]]


def test_the_clock_follows_a_change_to_summer_time(visit, fly):
    """In Berlin, 02:00 on 30 March 2025 became 03:00."""
    settings = 'start = 2025-03-30T00:00:00+01:00\ntimezone = "Europe/Berlin"'
    page = visit(fly("F,A,B,100,R", "R,S,60", settings=settings))
    assert [row["Time"] for row in table(page, "events")] == ["01:40", "01:40", "03:40"]


def test_a_day_with_every_flight_cancelled_opens(visit, fly):
    page = visit(fly("F,A,B,10,R", "R,S,10", policy=lambda state: state.plan.revise(cancel=["F"])))
    assert page.locator("[data-figure=cancelled]").inner_text() == "1"
    assert counts(page)["airborne"] == 0


def test_a_map_with_no_outlines_marks_its_sectors(visit, fly):
    airports = "A,50,0\nB,50,10"
    page = visit(fly("F,A,B,0,R", "R,S,30\nR,T,30", airports=airports))
    assert "No sector has an outline" in page.locator("#replay .note").inner_text()
    slide(page, 900)
    x, y, _ = aircraft(page)["F"]
    page.locator("canvas").hover(position={"x": x, "y": y})
    assert page.locator("#tooltip div").all_inner_texts()[:2] == [
        "F, A → B",
        "in S (180 km east of A)",
    ]


@pytest.mark.parametrize("run", ["paper", "storm"])
def test_nothing_overflows_a_phone(visit, request, run):
    page = visit(request.getfixturevalue(run), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    for name in ("airlines", "airports"):
        box = page.locator(f'[data-table="{name}"] .scroll')
        assert box.evaluate("box => box.scrollWidth - box.clientWidth") == 0


@pytest.mark.skipif(not WHOLE_DAY.exists(), reason=f"no {WHOLE_DAY.name} in ../shared")
def test_a_whole_day_is_small_and_opens(visit, tmp_path):
    result = atfm_sim.run(WHOLE_DAY, policy="none", control="none")
    folder = result.save(tmp_path / "day")
    assert (folder / "report.html").stat().st_size < 15e6
    page = visit(folder)
    slide(page, 18 * 3600)
    flights = result.tables["flights"].select(["takeoff_s", "ended_s"]).drop_null().to_pylist()
    airborne = sum(row["takeoff_s"] <= 18 * 3600 < row["ended_s"] for row in flights)
    assert counts(page)["airborne"] == airborne > 1000


def test_a_run_is_drawn_against_its_record(visit, paper, tmp_path):
    assert visit(paper).locator("#record").count() == 0
    folder = day("A,X,Y,0,R,arrival=60,late=30; B,X,Z,0,R,arrival=60", "R,S,60").write(
        tmp_path / "day"
    )
    (folder / "record.csv").write_text("flight,outcome,arrival_delay\nA,landed,40\nB,landed,10\n")
    page = visit(atfm_sim.run(folder).save(tmp_path / "run"))
    text = page.locator("#record").inner_text()
    assert "The error is 0.40" in text and "60% of the recorded delay" in text
    page.locator("#record svg[aria-label^=Y] rect").hover()
    assert page.locator("#tooltip div").all_inner_texts()[1:] == [
        "Recorded 40 min",
        "Simulated 30 min",
    ]


def test_the_page_tells_what_was_short_and_opens_on_a_flight_that_it_held(visit, managed_storm):
    page, delays = visit(managed_storm), rows(managed_storm, "delays")
    at_fra = [row for row in delays if (row["resource"], row["kind"]) == ("FRA", "arrivals")]
    headline = page.locator(".headline").inner_text()
    assert "FRA's arrivals were cut to 9 an hour from 06:00 to 08:00" in headline
    assert f"That cost {sum(row['cost'] for row in at_fra):,.0f}," in headline
    worst = max((r for r in at_fra if r["cause"] == "capacity"), key=lambda row: row["cost"])
    assert page.locator(".flight-name").inner_text() == worst["flight"]
    assert "FRA's arrivals were cut" in page.locator(".causes").inner_text()
    for second, cut in ((5 * 3600 + 2700, 0), (7 * 3600, 4), (8 * 3600, 0)):
        slide(page, second)
        assert counts(page)["cut"] == cut
    assert page.evaluate("replay.maps[0].run.scenario.map.land.length") > 20


def test_a_knock_on_delay_links_to_the_leg_before(visit, managed_storm):
    page = visit(managed_storm)
    row = next(r for r in rows(managed_storm, "delays") if r["cause"] == "late aircraft")
    find(page, "Find a flight", row["flight"])
    page.locator(".causes .link").first.click()
    assert page.locator(".flight-name").inner_text() == row["by_flight"]
    page.locator(".legs button", has_text=row["flight"]).click()
    assert page.locator(".flight-name").inner_text() == row["flight"]


def test_the_spread_and_the_hours_add_up(visit, storm):
    page, flights = visit(storm), rows(storm, "flights")
    assert sum(figure(row["Flights"]) for row in table(page, "spread")) == len(flights)
    hours = page.evaluate("causesByHour(state.shown[0])")
    assert sum(sum(minutes.values()) for _, minutes in hours) == pytest.approx(
        sum(f["ground_delay_s"] + f["air_delay_s"] for f in flights) / 60
    )


def test_a_cut_that_did_not_come_is_drawn_as_feared(visit, tmp_path):
    page = visit(atfm_sim.run(uncertain_closure(0.9), future="open").save(tmp_path / "run"))
    assert (
        page.locator("#shortages .cut").count() == page.locator("#shortages .feared").count() == 1
    )
    assert "shut (90%), open (10%, which came)" in page.locator("#shortages").inner_text()


def test_on_a_phone_every_column_of_a_comparison_shows(visit, tmp_path):
    comparison = atfm_sim.compare(closure(), ["none", "static", "fcfs", "rolling", "oracle"])
    page = visit(comparison.save(tmp_path / "all"), width=390)
    boxes = [cell.bounding_box() for cell in page.locator(".comparison [data-figure=cost]").all()]
    assert len(boxes) == 5 and max(box["x"] + box["width"] for box in boxes) < 390
