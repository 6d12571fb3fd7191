"""The policies, a module each. `atfm_sim.registry` lists the built-in ones; `own` has a user's."""

from collections.abc import Callable

from atfm_sim.planning.periods.tree import ScenarioTree
from atfm_sim.plans.decision import Decision
from atfm_sim.plans.state import State

# It gets a tree only if it reads `assume`, and futures are open. Each call is made on a shallow
# copy, so it keeps what it learns by setting attributes, and changes none in place.
BuiltIn = Callable[[State, ScenarioTree | None], Decision]
