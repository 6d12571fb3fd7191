"""Points on the Earth as unit vectors, to which the 180th meridian is no edge."""

import numpy as np
from numpy.typing import ArrayLike

from atfm_sim.arrays import Floats

EARTH_KM = 6371.0


def unit_vectors(positions: ArrayLike) -> Floats:
    """From latitudes and longitudes, in that order."""
    lat, lon = np.radians(positions).T
    return np.stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)), axis=-1)


def along_great_circle(start: Floats, end: Floats, share: Floats) -> Floats:
    """The points that share of the way from each start to its end."""
    angle = np.arccos(np.clip((start * end).sum(1), -1, 1)).clip(1e-9)
    point = np.sin((1 - share) * angle)[:, None] * start + np.sin(share * angle)[:, None] * end
    return point / np.linalg.norm(point, axis=1, keepdims=True)


def distances(a: Floats, b: Floats) -> Floats:
    """Kilometres between unit vectors."""
    return 2 * EARTH_KM * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=-1) / 2, 1))
