"""One map in each format: WEST and EAST meet at 2° E, which a flight passes after 20 minutes."""

import json
import math
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

from atfm_sim.errors import InputError
from atfm_sim.importers.airspace.sectors import Sectors
from atfm_sim.importers.airspace.volumes import Keys
from tests.importers.test_airspace import box, minutes

HALVES = [("WEST", 20), ("EAST", 40)]
LAYERS = [("LOW", 10), ("HIGH", 40), ("LOW", 10)]
METRES_A_DEGREE = 6378137 * math.pi / 180  # in Web Mercator, near the equator


@pytest.fixture
def shapefile(tmp_path):
    def write(names=("WEST", "EAST"), crs="EPSG:4326", scale=1, encoding="UTF-8"):
        areas = [shapely.box(*np.multiply((w, -1, e, 1), scale)) for w, e in ((-1, 2), (2, 7))]
        path, fields = tmp_path / "map.shp", [np.array(names, dtype=object)]
        options = {"crs": crs, "encoding": encoding, "geometry_type": "Polygon"}
        pyogrio.raw.write(str(path), shapely.to_wkb(areas), fields, ["NAME"], **options)
        return path

    return write


def zipped(folder, pattern):
    with zipfile.ZipFile(folder / "packed.zip", "w") as archive:
        for path in folder.glob(pattern):
            archive.write(path, f"maps/{path.name.upper()}")
    return folder / "packed.zip"


@pytest.mark.parametrize(("crs", "scale"), [("EPSG:4326", 1), ("EPSG:3857", METRES_A_DEGREE)])
def test_a_shapefile_in_any_projection(crs, scale, shapefile, tmp_path):
    path = shapefile(crs=crs, scale=scale)
    for form in (path, path.with_suffix(".dbf"), zipped(tmp_path, "map.*")):
        assert minutes(Sectors(form)) == HALVES


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_a_shapefile_in_a_code_page(encoding, shapefile):
    path = shapefile(("Запад", "Восток"), encoding=encoding)
    assert minutes(Sectors(path))[0][0] == "Запад"
    path.with_suffix(".cpg").unlink()
    assert minutes(Sectors(path, encoding="cp1251"))[0][0] == "Запад"


@pytest.mark.parametrize(
    ("suffix", "kept", "cause"),
    [
        (".prj", None, r"WGS 84.*\.prj"),
        (".dbf", None, r"its \.dbf is missing"),
        (".shp", 150, "cut short"),
        (".shp", 0, "damaged"),
        (".dbf", 100, "damaged"),
    ],
)
def test_a_shapefile_that_is_not_whole(suffix, kept, cause, shapefile):
    path = shapefile(crs="EPSG:3857", scale=METRES_A_DEGREE)
    part = path.with_suffix(suffix)
    part.unlink() if kept is None else part.write_bytes(part.read_bytes()[:kept])
    with pytest.raises(InputError, match=cause):
        Sectors(path)


@pytest.mark.parametrize("quantized", [False, True])
def test_topojson_with_a_shared_border(quantized, save):
    border, west = [[2, -1], [2, 1]], [[2, 1], [-1, 1], [-1, -1], [2, -1]]
    arcs = [border, west, [[2, -1], [7, -1], [7, 1], [2, 1]]]
    geometries = [
        {"type": "Polygon", "arcs": [[0, 1]], "id": "WEST"},
        {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": "EAST"},  # -1 is arc 0, backwards
    ]
    objects = {"firs": {"type": "GeometryCollection", "geometries": geometries}}
    topology = {"type": "Topology", "objects": objects, "arcs": arcs}
    if quantized:  # half degrees from the corner, each as a step from the one before
        topology["transform"] = {"scale": [0.5, 0.5], "translate": [-1, -1]}
        topology["arcs"] = [
            np.diff(2 * (np.array(a) + 1), axis=0, prepend=0).tolist() for a in arcs
        ]
    assert minutes(Sectors(save("map.json", json.dumps(topology)))) == HALVES
    objects["state"] = {"type": "Polygon", "arcs": [[1, 2]], "id": "BOTH"}
    path = save("map.json", json.dumps(topology))
    assert minutes(Sectors(path, Keys(layer="state"))) == [("BOTH", 60)]
    with pytest.raises(InputError, match="only the objects firs, state"):
        Sectors(path, Keys(layer="fabs"))


def test_geojson_with_stray_altitudes_or_its_own_projection(boxes, save):
    document = json.loads(boxes(box("WEST", -1, 2), box("EAST", 2, 7)).read_text())
    rings = [feature["geometry"]["coordinates"][0] for feature in document["features"]]
    rings[0][1].append(0)
    assert minutes(Sectors(save("map.json", json.dumps(document)))) == HALVES
    for point in (*rings[0], *rings[1]):
        point[:] = (value * METRES_A_DEGREE for value in point)
    document["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert minutes(Sectors(save("map.json", json.dumps(document)))) == HALVES


def airblock(name, west, east, levels="0 0"):
    corners = ((-60, west), (-60, east), (60, east), (60, west), (-60, west))
    return f"5 0 0 0 {levels} 0 0 0 0 0 0 0 0 {name}", *(f"{y} {60 * x}" for y, x in corners)


def test_nest_builds_sectors_of_airblocks(save, tmp_path):
    are = save("s.are", *airblock("A", -1, 3), *airblock("B", 3, 7), *airblock("C", 2, 3))
    lines = ("LOW + A 0 200", "LOW + B 0 200", "HIGH + A 200 999", "HIGH + B 200 999")
    sls = save("s.sls", *lines, "HIGH - C 300 400")
    for form in (are, sls, zipped(tmp_path, "s.*")):
        expected = [("LOW", 10), ("HIGH", 10), ("OUTSIDE", 10), ("HIGH", 20), ("LOW", 10)]
        assert minutes(Sectors(form)) == expected


def test_airblocks_alone_have_the_levels_of_their_headers(save, caplog):
    are = save("s.are", *airblock("LOW", -1, 7, "0 200"), *airblock("HIGH", -1, 7, "200 660"))
    assert minutes(Sectors(are)) == LAYERS and "no s.sls" in caplog.text


@pytest.mark.parametrize(
    ("are", "sls", "cause"),
    [
        (airblock("A", 0, 1)[:-1], "S + A 0 100", "line 1.*only 4 points"),
        ((*airblock("A", 0, 1), "60 60"), "S + A 0 100", "line 7: '60 60'.*header is due"),
        (airblock("A", 0, 1000), "S + A 0 100", "line 3.*minutes of arc"),
        (airblock("A", 0, 1), "S + B 0 100", r"s\.sls, line 1.*no airblock 'B'"),
        (airblock("A", 0, 1), "S A 0 100", r"s\.sls, line 1.*\+ or -"),
    ],
)
def test_faults_in_nest_files(are, sls, cause, save):
    save("s.sls", sls)
    with pytest.raises(InputError, match=cause):
        Sectors(save("s.are", *are))


@pytest.mark.parametrize("text", ["", "<kml/>", "[1]", '{"type": "Topology"}', '{"features": 3}'])
def test_what_is_no_map_is_refused(text, save):
    with pytest.raises(InputError, match=r"map\.txt"):
        Sectors(save("map.txt", text))


def test_eurocontrols_names_for_a_band(boxes):
    low, high = ({"MIN_FLIGHT": a, "MAX_FLIGHT": b} for a, b in ((0, 200), (200, 999)))
    assert minutes(Sectors(boxes(box("LOW", -1, 7, **low), box("HIGH", -1, 7, **high)))) == LAYERS


@pytest.mark.parametrize("level", [200, 20_000, "FL200", "20,000 ft", "6096 m"])
def test_bands_under_other_names_are_reported_and_can_be_named(level, boxes, caplog):
    path = boxes(box("LOW", -1, 7, von=0, bis=level), box("HIGH", -1, 7, von=level, bis="UNL"))
    Sectors(path)
    assert "on top of each other" in caplog.text and "von, bis" in caplog.text
    caplog.clear()
    assert minutes(Sectors(path, Keys(floor="von", ceiling="bis"))) == LAYERS
    assert "on top" not in caplog.text
    with pytest.raises(InputError, match=r"--floor-property vom.*'von'"):
        Sectors(path, Keys(floor="vom"))


def test_unread_levels_are_reported_without_an_overlap_too(boxes, caplog):
    Sectors(boxes(box("A", -1, 2, colour="red"), box("B", 2, 7)))
    assert not caplog.text
    Sectors(boxes(box("A", -1, 2, lower_limit=245), box("B", 2, 7, lower_limit=245)))
    assert "no level band was read" in caplog.text and "lower_limit" in caplog.text


def test_an_option_without_effect_is_named(make, save, boxes, caplog):
    path = save("day.csv", "origin,destination,departure", "LHR,CDG,2024-01-15T08:00Z")
    make("import", "flights", path, "--floor-property", "von")
    make("import", "flights", path, "--sectors", boxes(box("A", -1, 2)), "--grid", 2)
    assert "--floor-property has no effect" in caplog.text and "--grid has no" in caplog.text
