"""A flat map of points on the globe."""

import numpy as np

from atfm_sim.arrays import Floats
from atfm_sim.sphere import unit_vectors

RADIUS = 3440.065  # of the Earth, in nautical miles


def vectors(lon_lat: Floats) -> Floats:
    """From positions in GeoJSON's order."""
    return unit_vectors(np.flip(lon_lat, axis=-1))


class Projection:
    """Azimuthal equidistant, about the middle of some points. Nautical miles, y to the south."""

    def __init__(self, points: Floats) -> None:
        x, y, z = points.mean(0)
        self.lon, self.lat = np.degrees((np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))))
        east_south_up = ((self.lon + 90, 0), (self.lon, self.lat - 90), (self.lon, self.lat))
        self._axes = vectors(np.array(east_south_up))

    def flat(self, points: Floats) -> Floats:
        local = points @ self._axes.T
        angle = np.arctan2(np.hypot(local[:, 0], local[:, 1]), local[:, 2])
        return RADIUS * local[:, :2] / np.sinc(angle / np.pi).clip(1e-9)[:, None]

    def round(self, flat: Floats) -> Floats:
        angle = np.hypot(*flat.T) / RADIUS
        across = flat / RADIUS * np.sinc(angle / np.pi)[:, None]
        return np.column_stack((across, np.cos(angle))) @ self._axes

    def graticule(self, reach: float) -> list[Floats]:
        """Meridians and parallels around the middle, at a spacing that suits `reach` miles."""
        step = next((s for s in (1, 2, 5) if reach / 60 < 4 * s), 10)
        lons = round(self.lon / step) * step + step * np.arange(-18, 19)
        lats = round(self.lat / step) * step + step * np.arange(-12, 13)
        lats = lats[np.abs(lats) < 90]
        lines = [(lon, np.linspace(lats[0], lats[-1], 80)) for lon in lons]
        lines += [(np.linspace(lons[0], lons[-1], 120), lat) for lat in lats]
        flat = [self.flat(vectors(np.column_stack(np.broadcast_arrays(*line)))) for line in lines]
        # The far side of the globe is torn around the map's rim.
        return [np.where(np.hypot(*f.T)[:, None] < 2.5 * RADIUS, f, np.nan) for f in flat]
