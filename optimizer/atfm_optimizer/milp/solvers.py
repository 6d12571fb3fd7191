"""Solve a model that a user may have changed, with any solver that Pyomo has."""

import logging
import math
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.opt import TerminationCondition as Ending

# What each solver calls a time limit and a relative gap.
LIMITS = {
    "highs": ("time_limit", "mip_rel_gap"),
    "cbc": ("seconds", "ratioGap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("maxtime", "miprelstop"),
}
RELAXED = {"solve_relaxation": True}


class SolverError(Exception):
    """The solver is missing, or cannot do what it was asked."""


class Answer(NamedTuple):
    status: str  # optimal, feasible, infeasible or unknown
    objective: float = math.nan
    bound: float = math.nan  # on the objective, in the direction in which it improves
    timed_out: bool = False


def solve_with(
    model: pyo.ConcreteModel,
    name: str,
    gap: float | None,
    time_limit: float | None,
    options: Mapping[str, Any],
) -> Answer:
    """Solve with the named solver. If there is a solution, the model's variables then hold it."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise SolverError(
            f"The model has {len(objectives)} active objectives, and needs one. To use your own, "
            "call pyomo.cost.deactivate()."
        )
    if name == "highs" and not options:
        # The relaxation is so tight that it is often whole, which is several times quicker.
        began = time.monotonic()
        relaxed = _solve(model, objectives[0], name, None, time_limit, RELAXED)
        if relaxed.status == "infeasible":
            return relaxed
        if relaxed.status == "optimal" and _is_whole(model):
            return Answer("optimal", relaxed.objective, relaxed.objective)
        time_limit = time_limit and max(time_limit - (time.monotonic() - began), 0)
    return _solve(model, objectives[0], name, gap, time_limit, options)


def _is_whole(model: pyo.ConcreteModel) -> bool:
    values = (v.value or 0 for v in model.component_data_objects(pyo.Var) if v.is_integer())
    return all(abs(value - round(value)) < 1e-6 for value in values)


def _solve(
    model: pyo.ConcreteModel,
    objective: Any,
    name: str,
    gap: float | None,
    time_limit: float | None,
    options: Mapping[str, Any],
) -> Answer:
    """Run the solver once, and read its status and bound."""
    solver = find_solver(name)
    for key, value in {**_limits(name, gap, time_limit), **options}.items():
        solver.options[key] = value
    try:
        with _quiet():
            results = solver.solve(model, load_solutions=False)
    except InfeasibleConstraintException:
        return Answer("infeasible")
    except Exception as error:  # each interface has kinds of its own
        raise SolverError(f"{name} failed: {str(error).strip() or type(error).__name__}") from error
    ending = results.solver.termination_condition
    if ending in (Ending.infeasible, Ending.infeasibleOrUnbounded):
        return Answer("infeasible")
    if ending == Ending.unbounded:
        raise SolverError("The objective is unbounded. Give your variables bounds.")
    timed_out = ending != Ending.optimal and time_limit is not None
    if not len(results.solution) or ending == Ending.intermediateNonInteger:
        if time_limit is None and not options:
            raise SolverError(
                f"{name} gave no solution ({ending}). Check that it takes such a model: HiGHS, "
                "CBC and GLPK need a linear one."
            )
        return Answer("unknown", timed_out=timed_out)
    with _quiet():
        model.solutions.load_from(results)
    value = float(pyo.value(objective))
    if ending == Ending.optimal and not gap and options in ({}, RELAXED):
        return Answer("optimal", value, value)
    sense = 1 if objective.is_minimizing() else -1
    bound = sense * _number(results.problem[0]["Lower bound" if sense > 0 else "Upper bound"])
    if name != "highs" and (gap or ending != Ending.optimal) and not bound < sense * value:
        # Some interfaces give the solution's value for a bound that they could not read.
        bound = sense * value - gap * abs(value) if gap and not timed_out else math.nan
    proven = bound >= sense * value - 1e-6 * max(abs(value), 1)
    return Answer("optimal" if proven else "feasible", value, sense * bound, timed_out)


def find_solver(name: str) -> Any:
    """Return Pyomo's solver of this name, or raise SolverError with those that are installed."""
    with _quiet():
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            here = [n for n in ("highs", "cbc", "glpk") if pyo.SolverFactory(n).available(False)]
            raise SolverError(
                f"Pyomo finds no solver {name!r}. Install it and put it on the PATH, or use "
                f"{' or '.join(here)}."
            )
    return solver


def _limits(name: str, gap: float | None, time_limit: float | None) -> dict[str, float]:
    """Return the gap and the time limit under the solver's own option names."""
    keys = next((keys for family, keys in LIMITS.items() if family in name), None)
    if keys is None:
        if gap or time_limit is not None:
            raise SolverError(
                f"Give {name} its gap and time limit by their own names, in `options`."
            )
        return {}
    seconds = {} if time_limit is None else {keys[0]: max(math.ceil(time_limit), 1)}
    return {keys[1]: float(gap or 0), **seconds}


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else math.nan


@contextmanager
def _quiet() -> Iterator[None]:
    """Drop what Pyomo logs in this thread, which is also raised or returned here."""
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.name.partition(".")[0] != "pyomo"

    handlers = [*logging.getLogger("pyomo").handlers, *logging.getLogger().handlers]
    for handler in handlers:
        handler.addFilter(passes)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(passes)
