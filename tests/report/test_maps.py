"""Where things are put, on a map or in a diagram."""

import numpy as np
import pytest

import atfm_sim
from atfm_sim.report.diagram import diagram
from atfm_sim.report.geography import geography
from atfm_sim.report.paths import Paths

DEGREE = 60.04  # of a great circle, in nautical miles


def layout(scenario, draw=geography):
    drawing = draw(Paths(scenario))
    return drawing | {"at": dict(zip(scenario.resources, drawing["place"], strict=True))}


def mapped(folder):
    return layout(atfm_sim.load(folder / "scenario"))


def test_the_papers_network_runs_left_to_right():
    at = layout(atfm_sim.load("paper-1-case-1"), lambda paths: diagram(paths, ""))["at"]
    assert {name: tuple(place) for name, place in at.items()} == {
        **{"Airport 1": (0, -0.5), "A": (1, -0.5), "Airport 2": (0, 0.5), "D": (1, 0.5)},
        **{"B": (2, 0), "C": (3, 0), "Airport 3": (4, 0)},
    }


def test_two_way_traffic_gets_a_cell_for_each_node(fly):
    routes = "out,S,5\nout,T,5\nback,T,5\nback,S,5\nfar,U,5"
    folder = fly("F,A,B,0,out\nG,B,A,0,back\nH,C,D,0,far", routes)
    at = layout(atfm_sim.load(folder / "scenario"), lambda paths: diagram(paths, ""))["at"]
    assert len({tuple(place) for place in at.values()}) == 7
    assert np.hypot(*(at["A"] - at["S"])) < np.hypot(*(at["A"] - at["B"]))


def test_north_is_up_and_distances_are_miles(fly):
    at = mapped(fly("F,A,B,0,R", "R,S,30", airports="A,40,8\nB,50,8"))["at"]
    assert at["B"] - at["A"] == pytest.approx([0, -10 * DEGREE], abs=0.1)


def test_a_flight_crosses_the_180th_meridian_the_short_way(fly):
    sectors = {"S": (176, -1, 179, 1), "T": (179, -1, -176, 1)}
    folder = fly("F,A,B,0,R", "R,S,20\nR,T,40", airports="A,0,177\nB,0,-177", sectors=sectors)
    drawing = mapped(folder)
    east = drawing["waypoints"][:, 0] - drawing["at"]["A"][0]
    assert east / DEGREE == pytest.approx([0, 0, 2, 6], abs=0.01)
    widths = sorted(np.ptp(rings[0][:, 0]) for rings in drawing["outlines"].values())
    assert np.array(widths) / DEGREE == pytest.approx([3, 5], abs=0.01)


def test_a_detour_passes_through_its_sectors(fly):
    sectors = {"S": (0, 0, 1, 3), "T": (1, 2, 2, 3), "U": (2, 0, 3, 3)}
    routes = "R,S,20\nR,T,10\nR,U,20"
    drawing = mapped(fly("F,A,B,0,R", routes, airports="A,0.5,0.5\nB,0.5,2.5", sectors=sectors))
    east, south = ((drawing["waypoints"] - drawing["at"]["A"]) / DEGREE)[2:4].T
    assert 0.5 + east == pytest.approx([1, 2], abs=0.02)
    assert all(2 < 0.5 - degrees < 3 for degrees in south)


def test_an_airport_without_coordinates_stands_in_its_sector(fly):
    sectors = {"S": (0, 0, 1, 1), "T": (1, 0, 2, 1)}
    drawing = mapped(fly("F,A,B,0,R", "R,S,10\nR,T,10", sectors=sectors))
    assert drawing["at"]["B"] == pytest.approx(drawing["at"]["T"])
    assert "for want of coordinates: A, B" in drawing["notes"][0]


def test_a_sector_that_no_route_crosses_is_named(fly):
    sectors = {"S": (0, 0, 1, 1), "T": (1, 0, 2, 1)}
    drawing = mapped(fly("F,A,B,0,R", "R,S,10", airports="A,0.2,0.2\nB,0.8,0.8", sectors=sectors))
    assert drawing["notes"][0] == "Not drawn, as no route crosses them: T."


def test_an_airport_that_cannot_be_placed_gives_a_diagram(fly):
    drawing = mapped(fly("F,A,B,0,R", "R,S,10", airports="A,50,8"))
    assert drawing["diagram"]
    assert drawing["notes"][0].startswith("There are no coordinates for B")


@pytest.mark.parametrize(
    "outline",
    [
        None,
        {"type": "Point", "coordinates": [1.5, 0.5]},
        {"type": "Polygon", "coordinates": [[[1, 0], [2, 0]]]},
        {"type": "Polygon", "coordinates": []},
        {"type": "Blob"},
        (500_000, 5_000_000, 600_000, 5_100_000),  # metres
    ],
)
def test_an_outline_that_cannot_be_drawn_is_named(fly, outline):
    sectors = {"S": (0, 0, 1, 1), "T": outline}
    folder = fly("F,A,B,0,R", "R,S,10\nR,T,10", airports="A,0.5,0.5\nB,0.5,1.5", sectors=sectors)
    drawing = mapped(folder)
    assert drawing["notes"][0] == "Not drawn, for want of an outline: T."
    assert np.isfinite(drawing["waypoints"]).all()
