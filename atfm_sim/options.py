"""The settings of a solve or a run, checked before any work is done."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError

from atfm_sim.errors import InputError
from atfm_sim.scenario.settings import Minutes, Section, explain

Formulation = Literal["enhanced", "classic"]
Method = Literal["auto", "milp", "decomposition"]
Counting = Literal["snapshot", "safe"]
Control = Literal["none", "runways", "full"]
PolicyName = Literal["rolling", "static", "oracle", "fcfs", "none"]

Seed = Annotated[int, Field(ge=0, lt=2**63, strict=True)]


class Options(Section):
    @classmethod
    def given(cls, **values: Any) -> Self:
        """Check the values. None stands for the default."""
        try:
            return cls(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as error:
            raise InputError(*explain(error, cls)) from None


class CountOptions(Options):
    formulation: Formulation = "enhanced"
    counting: Counting = "snapshot"


class SolveOptions(CountOptions):
    method: Method = "auto"
    gap: Annotated[float, Field(ge=0, lt=1, strict=True)] | None = None
    time_limit: Annotated[float, Field(ge=0, strict=True)] | None = None
    slots: Annotated[bool, Field(strict=True)] | None = None


class ReplayOptions(CountOptions):
    control: Control = "runways"
    seed: Seed = 0


class RunOptions(SolveOptions, ReplayOptions):
    policy: PolicyName = "rolling"
    replan_every: Annotated[Minutes, Field(ge=1)] = 60
    lookahead: Minutes = 240
    freeze: Minutes = 15

    @property
    def slotted(self) -> bool:
        """Slots only stand in for runway queues, and `none` flies without those."""
        return self.control != "none" if self.slots is None else self.slots
