"""Which capacities a flight uses as it flies a route. The planner learns that here alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atfm_sim.arrays import Bools, Ints, spread
from atfm_sim.scenario.flights import Routes

NO_CROSSING = -1  # a take-off or a landing, which uses its airport alone


@dataclass(frozen=True, eq=False)
class Uses:
    """Crossing `i`, a place in `Routes.sector`, has the uses `first[i]` up to `first[i + 1]`.

    A use occupies its resource for the whole crossing. If it `enters`, it also counts against the
    resource's entries, as it begins. So a resource that spans several sectors is a use of each
    crossing of them, of which only the first enters.
    """

    first: Ints
    resource: Ints
    enters: Bools

    @classmethod
    def of(cls, routes: Routes) -> "Uses":
        """Each crossing uses its own sector, and that is always its first use."""
        size = len(routes.sector)
        return cls(np.arange(size + 1), routes.sector, np.ones(size, dtype=bool))

    @cached_property
    def crossing(self) -> Ints:
        """By use."""
        return spread(np.diff(self.first))[0]

    def at(self, crossing: Ints, place: Ints) -> tuple[Ints, Ints, Bools]:
        """List the uses of some steps, each with its crossing and its own airport or sector.

        Return for each use which of those steps it is of, its resource, and whether it enters.
        """
        if len(self.resource) == len(self.first) - 1:  # only their own, which spares a large day
            return np.arange(len(place)), place, np.ones(len(place), dtype=bool)
        step, number = spread(np.where(crossing == NO_CROSSING, 1, np.diff(self.first)[crossing]))
        use, is_own = self.first[crossing[step]] + number, number == 0
        use[is_own] = 0
        return step, np.where(is_own, place[step], self.resource[use]), is_own | self.enters[use]

    def along(self, routes: Routes, route: int) -> Ints:
        """Return the resources that a route uses between its airports."""
        return self.resource[slice(*self.first[routes.first[route : route + 2]])]
