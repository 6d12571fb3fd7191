"""The main jobs, from Python."""

import math
import os
import platform
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.parquet as pq

from atfm_sim.analysis.assess import assess_day, assess_plan
from atfm_sim.errors import InputError
from atfm_sim.options import (
    Control,
    Counting,
    Formulation,
    Method,
    Options,
    PolicyName,
    ReplayOptions,
    RunOptions,
    SolveOptions,
)
from atfm_sim.planning.periods.whole_day import export_model, plan_day, whole_day
from atfm_sim.planning.policies.built_in import built_in
from atfm_sim.planning.timetable.slots import with_slots
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.plan_file import read_plan
from atfm_sim.plans.state import Policy
from atfm_sim.progress import Bar, progress_bar
from atfm_sim.results import FORMAT, Result, settings_beside
from atfm_sim.scenario.model import Scenario
from atfm_sim.scenario.read import load
from atfm_sim.scenario.rounding import warn_of_thin_rates
from atfm_sim.scenario.write import fingerprint, scenario_files
from atfm_sim.simulation.manager import FlowManager
from atfm_sim.simulation.timing import second
from atfm_sim.simulation.world import World

Location = str | os.PathLike[str]


def solve(
    scenario: Scenario | Location,
    *,
    formulation: Formulation = "enhanced",
    method: Method = "auto",
    counting: Counting = "snapshot",
    gap: float | None = None,
    time_limit: float | None = None,
    slots: bool = False,
    export: Location | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Plan the day, knowing every capacity row.

    With no plan to be had, the summary's `status` and `reasons` say why, and there are no tables.
    `export` also writes the model, as .mps or .lp; an existing file needs `overwrite`.
    """
    options = SolveOptions.given(
        **{"formulation": formulation, "method": method, "counting": counting},
        **{"gap": gap, "time_limit": time_limit, "slots": slots},
    )
    scenario, began = _loaded(scenario), time.perf_counter()
    warn_of_thin_rates(scenario)
    day = whole_day(scenario, options)
    if export is not None:
        export_model(day, Path(export), overwrite)
    with progress_bar(progress) as bar:
        solution, plan, prices, reasons = plan_day(day, options, bar.solving)
    figures: dict[str, Any] = {"status": solution.status, "cost": None, "bound": None, "gap": None}
    tables: dict[str, pa.Table] = {}
    if plan is None:
        figures |= dict.fromkeys(
            ("ground_delay_min", "air_delay_min", "max_delay_min", "cancelled", "rerouted")
        )
        figures |= {"withdrawn": None, "on_time_share": None}
        figures |= {"flights": len(scenario.flights), "reasons": reasons}
    else:
        totals, tables = assess_plan(
            with_slots(plan, counting, "runways") if slots else plan, options, prices
        )
        figures |= totals | {"cost": round(solution.cost, 6)}
        figures["gap"] = (solution.cost - solution.bound) / solution.cost if solution.cost else 0.0
        if slots:
            figures["slotted_cost"] = totals["cost"]
    if solution.status != "infeasible" and math.isfinite(solution.bound):
        figures["bound"] = round(solution.bound, 6)
    figures |= {"method": solution.method, "timed_out": solution.timed_out}
    return Result(scenario, _summary("solve", scenario, figures, options, began), tables)


def replay(
    scenario: Scenario | Location,
    plan: Result | pa.Table | Location,
    *,
    control: Control = "runways",
    seed: int = 0,
    formulation: Formulation | None = None,
    counting: Counting | None = None,
    slots: bool = False,
    progress: bool = False,
) -> Result:
    """Fly and audit a plan: a result, an Arrow table, a file, or the folder of a solve.

    `slots` first gives the plan its seconds. `formulation` and `counting` say how to fill the
    occupancy table's `counted` column, and `counting` also how slots keep to the sectors. They
    default to those that the plan was solved with, if known.
    """
    made_with = settings_beside(Path(plan)) if isinstance(plan, str | os.PathLike) else {}
    if isinstance(plan, Result):
        if "plan" not in plan.tables:
            raise InputError(f"That result has no plan: its status is {plan.summary['status']}.")
        made_with, plan = plan.summary["settings"], plan.tables["plan"]
    options = ReplayOptions.given(
        control=control,
        seed=seed,
        slots=slots,
        formulation=formulation or made_with.get("formulation"),
        counting=counting or made_with.get("counting"),
    )
    scenario, began = _loaded(scenario), time.perf_counter()
    given = _plan(scenario, plan)
    world = World(
        scenario, with_slots(given, options.counting, control) if slots else given, control, seed
    )
    with progress_bar(progress) as bar:
        _fly(world, bar)
    figures, tables = assess_day(scenario, world.plan, world.log, options, [], [])
    return Result(scenario, _summary("replay", scenario, figures, options, began), tables)


def run(
    scenario: Scenario | Location,
    *,
    policy: PolicyName | Policy = "rolling",
    control: Control = "runways",
    replan_every: float | None = None,
    lookahead: float | None = None,
    freeze: float | None = None,
    seed: int = 0,
    formulation: Formulation = "enhanced",
    method: Method = "auto",
    counting: Counting = "snapshot",
    gap: float | None = None,
    time_limit: float | None = None,
    slots: bool | None = None,
    buffer: float | Literal["auto"] = "auto",
    progress: bool = False,
) -> Result:
    """Plan, fly, re-plan and audit.

    `policy` is a built-in policy's name, or a function from a State to a Plan. `replan_every`,
    `lookahead` and `freeze` are minutes; `gap` and `time_limit` hold for each re-plan. `buffer` is
    the share by which runways are loaded above their rate, to keep them busy under noise.
    """
    options = RunOptions.given(
        **{"policy": None if callable(policy) else policy, "control": control, "seed": seed},
        **{"replan_every": replan_every, "lookahead": lookahead, "freeze": freeze},
        **{"formulation": formulation, "method": method, "counting": counting},
        **{"gap": gap, "time_limit": time_limit, "slots": slots, "buffer": buffer},
    )
    if slots and callable(policy):
        raise InputError("Slots are added only to the built-in policies' plans. Leave out `slots`.")
    slotted = options.slotted and policy != "none" and not callable(policy)
    if options.buffer not in ("auto", 0) and not slotted and policy != "none":
        raise InputError(
            f"A buffer of {buffer} needs the slots of a built-in policy, and this run has none. "
            "Leave out `buffer`, or run such a policy with slots."
        )
    options = options.model_copy(update={"slots": slotted})
    scenario, began = _loaded(scenario), time.perf_counter()
    if not slotted and policy != "none" and not callable(policy):
        warn_of_thin_rates(scenario)
    manager = FlowManager(scenario, policy if callable(policy) else built_in(options), options)
    with progress_bar(progress) as bar:
        world = World(scenario, manager.first_plan(), control, seed)
        if policy not in ("static", "none"):
            world.env.process(manager.manage(world))
        _fly(world, bar)
    replans = [] if policy == "none" else manager.replans
    prices = list(manager.prices.values())
    figures, tables = assess_day(scenario, world.plan, world.log, options, replans, prices)
    summary = _summary("run", scenario, figures, options, began)
    if callable(policy):
        summary["settings"]["policy"] = getattr(policy, "__name__", type(policy).__name__)
    return Result(scenario, summary, tables)


def _loaded(scenario: Scenario | Location) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)


def _plan(scenario: Scenario, plan: pa.Table | Location) -> Plan:
    if isinstance(plan, str | os.PathLike):
        return read_plan(scenario, Path(plan))
    with tempfile.TemporaryDirectory() as folder:  # one reader, and one set of checks, for all
        path = Path(folder, "plan.parquet")
        pq.write_table(pa.table(plan), path)
        try:
            return read_plan(scenario, path, name="the plan")
        except InputError as error:
            raise InputError(*(p.replace(str(path), "the plan") for p in error.problems)) from None


def _fly(world: World, bar: Bar) -> None:
    def show(ended: int) -> None:
        clock, total = world.scenario.clock.show(second(world.env) // 60 * 60), len(world.flights)
        bar.show(f"Flying: {clock}, {ended:,} of {total:,} flights done", ended / total)

    world.progress = show
    world.run()


def _summary(
    command: str, scenario: Scenario, figures: dict[str, Any], options: Options, began: float
) -> dict[str, Any]:
    libraries = ("atfm-sim", "highspy", "numba", "numpy", "pyomo", "simpy")
    return {
        "format": FORMAT,
        "command": command,
        "scenario": scenario.name,
        **figures,
        "seconds": round(time.perf_counter() - began, 3),
        "seed": getattr(options, "seed", None),
        "settings": options.model_dump(),
        "scenario_hash": fingerprint(scenario_files(scenario)),
        "versions": {"python": platform.python_version(), **{n: version(n) for n in libraries}},
    }
