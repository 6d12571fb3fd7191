"""Which sector holds a point: one of the user's polygons, or a cell of a grid."""

import json
import logging
import math
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import h3.api.basic_int as h3
import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate
from shapely.geometry import mapping, shape

from atfm_sim.arrays import Floats
from atfm_sim.errors import InputError, some
from atfm_sim.tables.cells import fold

log = logging.getLogger(__name__)

OUTSIDE = "OUTSIDE"  # the airspace beyond all sectors; it has no limit
NAME_PROPERTIES = ("sector", "designator", "code", "ident", "id", "name")
BANDS = (  # the properties of a floor and a ceiling, and flight levels to their unit
    ("minfl", "maxfl", 1),
    ("lowerfl", "upperfl", 1),
    ("lowerft", "upperft", 0.01),
)
WORLD = shapely.box(-180, -90, 180, 90)


class Airspace(Protocol):
    def locate(self, lat: Floats, lon: Floats, level: Floats) -> NDArray[np.object_]:
        """The name of the sector that holds each point."""

    def geometry(self, sectors: Collection[str]) -> dict[str, Any]:
        """The map of these sectors, as GeoJSON."""


class Grid:
    """H3 hexagons from the ground up."""

    def __init__(self, resolution: int) -> None:
        self.resolution = resolution

    def locate(self, lat: Floats, lon: Floats, level: Floats) -> NDArray[np.object_]:
        points = zip(lat.tolist(), lon.tolist(), strict=True)
        found = [h3.latlng_to_cell(y, x, self.resolution) for y, x in points]
        cells, cell = np.unique(found, return_inverse=True)
        # The letter keeps a spreadsheet from reading 832e10 as a number.
        names = [f"H{h3.int_to_str(c).rstrip('f')}" for c in cells.tolist()]
        return np.array(names, dtype=object)[cell]

    def geometry(self, sectors: Collection[str]) -> dict[str, Any]:
        areas = {}
        for name in sectors:
            corners = h3.cell_to_boundary(h3.str_to_int(name[1:].ljust(15, "f")))
            areas[name] = _on_the_map(shapely.Polygon([(lon, lat) for lat, lon in corners]))
        return _collection(areas)


class Volume(NamedTuple):
    sector: str
    area: shapely.Geometry
    floor: float
    ceiling: float


class Sectors:
    """The polygons of a GeoJSON file. Features of the same name are one sector."""

    def __init__(self, path: Path, name_property: str | None = None) -> None:
        # Where volumes overlap the smallest wins, as a terminal area does within its centre.
        self.volumes = sorted(
            _volumes(path, name_property), key=lambda v: (v.area.area, v.ceiling - v.floor)
        )
        shapely.prepare([volume.area for volume in self.volumes])

    def locate(self, lat: Floats, lon: Floats, level: Floats) -> NDArray[np.object_]:
        sector, free = np.full(len(lat), OUTSIDE, dtype=object), np.ones(len(lat), dtype=bool)
        order = np.argsort(lon)
        eastward, level = lon[order], np.maximum(level, 0)
        for name, area, floor, ceiling in self.volumes:
            west, south, east, north = area.bounds
            at = order[np.searchsorted(eastward, west) : np.searchsorted(eastward, east, "right")]
            at = at[free[at] & (south <= lat[at]) & (lat[at] <= north)]
            at = at[(floor <= level[at]) & (level[at] < ceiling)]
            at = at[shapely.intersects_xy(area, lon[at], lat[at])]
            sector[at], free[at] = name, False
        return sector

    def geometry(self, sectors: Collection[str]) -> dict[str, Any]:
        parts = defaultdict(list)
        for volume in self.volumes:
            if volume.sector in sectors:
                parts[volume.sector].append(volume.area)
        return _collection({name: shapely.union_all(areas) for name, areas in parts.items()})


def _volumes(path: Path, name_property: str | None) -> list[Volume]:
    features = _features(path)
    key = _name_key(path, [properties for properties, _ in features], name_property)
    volumes, repaired, skipped = [], [], []
    for number, (properties, geometry) in enumerate(features, start=1):
        name = " ".join(str(properties[key]).split())
        try:
            area = shape(geometry) if geometry else shapely.Polygon()
            band = _band(properties)
        except (
            ValueError,
            TypeError,
            LookupError,
            AttributeError,
            shapely.errors.ShapelyError,
        ) as e:
            raise InputError(f"{path}, feature {number} ({name}): {e}. Mend it.") from e
        if (np.abs(area.bounds) > (360, 90, 360, 90)).any():
            raise InputError(
                f"{path}, feature {number} ({name}): its coordinates are not longitude and "
                "latitude in degrees, in that order. Save the file in WGS 84 (EPSG:4326)."
            )
        if (whole := _on_the_map(area)).is_empty:
            skipped.append(name)
            continue
        if not area.is_valid:
            repaired.append(name)
        volumes.append(Volume(name, whole, *band))
    if not volumes:
        raise InputError(f"{path} holds no polygon. Give sectors as polygons, not lines or points.")
    if repaired:
        log.warning(f"{path}: repaired the invalid polygons of {some(repaired)}.")
    if skipped:
        log.warning(f"{path}: left out {some(skipped)}, which enclose no area.")
    return volumes


def _features(path: Path) -> list[tuple[dict[str, Any], Any]]:
    """Each feature's properties, by their folded names, and its geometry."""
    try:
        document = json.loads(path.read_bytes())
        features = [document] if document.get("type") == "Feature" else document["features"]
        named = [{"id": f.get("id")} | (f.get("properties") or {}) for f in features]
        return [
            ({_fold(k): v for k, v in properties.items() if v not in (None, "")}, f["geometry"])
            for properties, f in zip(named, features, strict=True)
        ]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from error
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: not a GeoJSON FeatureCollection ({error}). Save it as GeoJSON in UTF-8."
        ) from error


def _name_key(path: Path, features: list[dict[str, Any]], chosen: str | None) -> str:
    wanted = [chosen] if chosen else NAME_PROPERTIES
    for key in map(_fold, wanted):
        lacking = [n for n, properties in enumerate(features, start=1) if key not in properties]
        if not lacking:
            if key != "sector" and not chosen:
                log.info(f"{path}: sectors are named by their property {key!r}.")
            return key
        if key == "sector" and len(lacking) < len(features):
            raise InputError(f"{path}, feature {lacking[0]}: no `sector` property. Add its name.")
    raise InputError(
        f"{path}: not every feature has a property {' or '.join(wanted)}. Choose the one that "
        f"names a sector with --name-property; the first feature has {some(features[0], 12)}."
    )


def _band(properties: dict[str, Any]) -> tuple[float, float]:
    for floor, ceiling, scale in BANDS:
        if floor in properties or ceiling in properties:
            low = _level(properties.get(floor, 0), scale)
            high = _level(properties.get(ceiling, "UNL"), scale)
            if not low < high:
                raise ValueError(f"its floor, FL {low:g}, is not below its ceiling, FL {high:g}")
            return low, high
    return 0, math.inf


def _level(value: object, scale: float) -> float:
    text = str(value).upper().strip()
    if text in ("GND", "SFC", "UNL"):
        return math.inf if text == "UNL" else 0
    return float(text[2:]) if text.startswith("FL") else float(text) * scale


def _fold(key: str) -> str:
    """`min_fl` and `minFL` are one property."""
    return fold(key).replace("_", "")


def _polygons(area: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(area))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def _unwrapped(polygon: shapely.Polygon) -> shapely.Polygon:
    """The polygon with longitudes that run on past 180° where its edges cross that meridian."""
    rings: list[Floats] = []
    for ring in shapely.get_rings(polygon):
        points = shapely.get_coordinates(ring)
        steps = np.diff(points[:, 0])
        turns = np.cumsum(np.where(np.abs(steps) > 180, -np.sign(steps), 0))
        if turns[-1]:  # a cap around a pole, drawn as on a flat map
            return polygon
        points[1:, 0] += 360 * turns
        if rings:  # a hole goes where its shell went
            points[:, 0] += 360 * round((rings[0][:, 0].mean() - points[:, 0].mean()) / 360)
        rings.append(points)
    is_belt = np.ptp(rings[0][:, 0]) == 0  # its only edges run from -180° to 180°
    return polygon if is_belt else shapely.Polygon(rings[0], rings[1:])


def _on_the_map(area: shapely.Geometry) -> shapely.Geometry:
    """A valid area, cut at the 180th meridian."""
    pieces = []
    for polygon in _polygons(area):
        valid = shapely.make_valid(_unwrapped(polygon), method="structure", keep_collapsed=False)
        for shift in (-360, 0, 360):
            pieces += _polygons(translate(valid, shift) & WORLD)
    return shapely.union_all(pieces)


def _collection(areas: dict[str, shapely.Geometry]) -> dict[str, Any]:
    features = [
        {
            "type": "Feature",
            "properties": {"sector": name},
            "geometry": mapping(shapely.orient_polygons(shapely.transform(area, _to_100_metres))),
        }
        for name, area in sorted(areas.items())
        if not area.is_empty
    ]
    return {"type": "FeatureCollection", "features": features}


def _to_100_metres(points: Floats) -> Floats:
    return points.round(3)
