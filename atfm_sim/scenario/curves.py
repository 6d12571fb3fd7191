"""Cost curves: what a flight's whole delay costs, straight between given points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atfm_sim.arrays import Floats, Ints

NO_CURVE = -1


@dataclass(frozen=True, eq=False)
class Curves:
    """Curve `c` has the points `first[c]` up to `first[c + 1]`. The first is at (0, 0)."""

    name: list[str]
    first: Ints
    second: Ints
    cost: Floats

    @cached_property
    def slope(self) -> Floats:
        """Per second, from each point on. A curve keeps its last."""
        slope, last = np.zeros(len(self.cost)), self.first[1:] - 1
        slope[:-1] = np.diff(self.cost) / np.maximum(np.diff(self.second), 1)
        slope[last] = np.where(np.diff(self.first) > 1, slope[last - 1], 0)
        return slope
