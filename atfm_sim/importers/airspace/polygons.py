"""Polygons as people draw them, made valid and cut at the 180th meridian."""

import numpy as np
import shapely
from shapely.affinity import translate

from atfm_sim.arrays import Floats

WORLD = shapely.box(-180, -90, 180, 90)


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


def on_the_map(area: shapely.Geometry) -> shapely.Geometry:
    """A valid area, cut at the 180th meridian."""
    pieces = []
    for polygon in _polygons(area):
        valid = shapely.make_valid(_unwrapped(polygon), method="structure", keep_collapsed=False)
        for shift in (-360, 0, 360):
            pieces += _polygons(translate(valid, shift) & WORLD)
    return shapely.union_all(pieces)
