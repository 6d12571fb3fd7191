"""Coasts and borders, made with Natural Earth (naturalearthdata.com), which is public domain.

`land.wkb.gz` has the outlines of its 177 countries at 1:110m, in degrees, with no point moved. It
was made from the copy in pyogrio 0.13.0, `naturalearth_lowres.shp`:

    countries = shapely.from_wkb(pyogrio.raw.read("naturalearth_lowres.shp", columns=[])[2])
    gzip.compress(shapely.geometrycollections(countries).wkb, mtime=0)
"""

import gzip
from functools import cache
from importlib.resources import files

import numpy as np
import shapely

from atfm_sim.arrays import Floats
from atfm_sim.report.globe import RADIUS, Projection, vectors

AROUND = 1500  # miles of land beyond the traffic


def land(projection: Projection, reach: float) -> list[Floats]:
    """The rings of the countries near the map's middle."""
    flat = [projection.flat(ring) for ring in _rings()]
    miles = [np.hypot(*ring.T) for ring in flat]
    # The far side of the globe is torn around the map's rim.
    near = (own.min() < reach + AROUND and own.max() < 2.8 * RADIUS for own in miles)
    return [np.round(ring) for ring, kept in zip(flat, near, strict=True) if kept]


@cache
def _rings() -> list[Floats]:
    packed = (files("atfm_sim.report") / "land.wkb.gz").read_bytes()
    countries = shapely.get_parts(shapely.from_wkb(gzip.decompress(packed)))
    rings = shapely.get_rings(shapely.get_parts(shapely.segmentize(countries, 1)))
    return [vectors(shapely.get_coordinates(ring)) for ring in rings]
