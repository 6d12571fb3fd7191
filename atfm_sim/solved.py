"""A whole day's plan as a Result, whichever solver found it."""

import math
from typing import Any

import pyarrow as pa

from atfm_sim.analysis.assess import assess_plan
from atfm_sim.options import SolveOptions
from atfm_sim.planning.periods.whole_day import DayPlan
from atfm_sim.planning.timetable.slots import with_slots
from atfm_sim.results import Result, summary_of
from atfm_sim.scenario.model import Scenario

OF_A_PLAN = ("ground_delay_min", "air_delay_min", "max_delay_min", "cancelled", "withdrawn")


def solve_result(
    scenario: Scenario, found: DayPlan, options: SolveOptions, began: float, **more: Any
) -> Result:
    solution, plan, prices, reasons = found
    figures: dict[str, Any] = {"status": solution.status, "cost": None, "bound": None, "gap": None}
    tables: dict[str, pa.Table] = {}
    has_bound = solution.status != "infeasible" and math.isfinite(solution.bound)
    if plan is None:
        figures |= dict.fromkeys((*OF_A_PLAN, "rerouted", "on_time_share"))
        figures |= {"flights": len(scenario.flights), "reasons": reasons}
    else:
        timed = with_slots(plan, options.counting, "runways") if options.slots else plan
        totals, tables = assess_plan(timed, options, prices)
        figures |= totals | {"cost": round(solution.cost, 6)}
        if has_bound:
            figures["gap"] = (solution.cost - solution.bound) / (solution.cost or 1)
        if options.slots:
            figures["slotted_cost"] = totals["cost"]
    if has_bound:
        figures["bound"] = round(solution.bound, 6)
    figures |= {"method": solution.method, "timed_out": solution.timed_out, **more}
    return Result(scenario, summary_of("solve", scenario, figures, options, began), tables)
