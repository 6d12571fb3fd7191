"""A contingent plan: a branch for each future, all alike until the futures can be told apart."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.plans.plan import Plan
from atfm_sim.scenario.futures import CERTAIN, Future


@dataclass(frozen=True, eq=False)
class Contingent:
    futures: list[Future]
    branches: list[Plan]

    @classmethod
    def certain(cls, plan: Plan) -> "Contingent":
        return cls([CERTAIN], [plan])

    @cached_property
    def probability(self) -> Floats:
        return np.array([future.probability for future in self.futures])

    @property
    def likeliest(self) -> Plan:
        return self.branches[int(self.probability.argmax())]

    @property
    def costs(self) -> Floats:
        """Expected, by flight."""
        return self.probability @ self.each("costs")

    @property
    def cancelled(self) -> Bools:
        """In any future."""
        return np.logical_or.reduce(self.each("cancelled"))

    def each(self, column: str) -> Ints:
        """Futures × flights: that property of each branch."""
        return np.stack([getattr(plan, column) for plan in self.branches])

    def nearest(self, future: Future) -> Plan:
        """That future's branch, or else that of the future most like it."""
        return self.branches[self.futures.index(future.nearest(self.futures))]

    def merge(self, flights: Bools, other: "Contingent") -> "Contingent":
        """The other's branches for some flights, and this plan for the rest."""
        pairs = zip(other.futures, other.branches, strict=True)
        return replace(other, branches=[self.nearest(f).merge(flights, plan) for f, plan in pairs])
