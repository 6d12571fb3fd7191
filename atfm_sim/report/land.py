"""Coasts and borders: Natural Earth's 1:110m countries, public domain, which pyogrio ships."""

from functools import cache
from importlib.resources import files

import numpy as np
import shapely

from atfm_sim.arrays import Floats
from atfm_sim.report.globe import RADIUS, Projection, vectors

COUNTRIES = "tests/fixtures/naturalearth_lowres/naturalearth_lowres.shp"
AROUND = 1500  # miles of land beyond the traffic


def land(projection: Projection, reach: float) -> list[Floats] | None:
    """The rings of the countries near the map's middle. None if pyogrio came without them."""
    if (rings := _rings()) is None:
        return None
    flat = [projection.flat(ring) for ring in rings]
    miles = [np.hypot(*ring.T) for ring in flat]
    # The far side of the globe is torn around the map's rim.
    near = (own.min() < reach + AROUND and own.max() < 2.8 * RADIUS for own in miles)
    return [np.round(ring) for ring, kept in zip(flat, near, strict=True) if kept]


@cache
def _rings() -> list[Floats] | None:
    from pyogrio.raw import read

    path = files("pyogrio") / COUNTRIES
    if not path.is_file():
        return None
    countries = shapely.segmentize(shapely.from_wkb(read(str(path), columns=[])[2]), 1)
    rings = shapely.get_rings(shapely.get_parts(countries))
    return [vectors(shapely.get_coordinates(ring)) for ring in rings]
