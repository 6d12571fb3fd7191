"""Hand a Pyomo model to HiGHS as one matrix, and stay able to stop it."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np
from pyomo.core import ConcreteModel, Constraint
from pyomo.repn import generate_standard_repn

from atfm_optimizer.problem import Floats

Status = highspy.HighsModelStatus
IMPOSSIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
GRACE = 0.5  # seconds; parts of its search do not look at the clock for much longer


class Outcome(NamedTuple):
    found: bool  # whether the model's variables now hold a solution
    bound: float  # infinite if the model has no solution


class Highs:
    """A Pyomo model loaded into HiGHS, to be relaxed or solved any number of times."""

    def __init__(self, model: ConcreteModel, pause: Callable[[], None] = lambda: None) -> None:
        # Pyomo's own matrix compiler would do, but loads SciPy, which outlasts a small solve.
        column: dict[int, int] = {}
        self.columns: list[Any] = []

        def linear(expression: Any) -> tuple[float, list[int], list[float]]:
            form = generate_standard_repn(expression, quadratic=False)
            for variable in form.linear_vars:
                if column.setdefault(id(variable), len(column)) == len(self.columns):
                    self.columns.append(variable)
            return form.constant, [column[id(v)] for v in form.linear_vars], form.linear_coefs

        self.offset, paid, costs = linear(model.cost.expr)
        self.rows = list(model.component_data_objects(Constraint))
        starts, columns, values, lower, self.upper = [0], [], [], [], []
        for row in self.rows:
            pause()
            least, body, most = row.to_bounded_expression(evaluate_bounds=True)
            constant, indices, coefficients = linear(body)
            columns += indices
            values += coefficients
            starts.append(len(columns))
            lower.append(-math.inf if least is None else least - constant)
            self.upper.append(math.inf if most is None else most - constant)
        binary = [variable.is_binary() for variable in self.columns]
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = len(self.rows), len(binary)
        lp.col_cost_, lp.offset_ = (
            np.bincount(np.array(paid, int), costs, len(binary)).astype(float),
            self.offset,
        )
        lp.col_lower_, lp.col_upper_ = np.zeros(len(binary)), np.where(binary, 1, np.inf)
        lp.row_lower_, lp.row_upper_ = lower, self.upper
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = starts, columns, values
        lp.integrality_ = [highspy.HighsVarType(int(v.is_integer())) for v in self.columns]
        self.highs = highspy.Highs()
        self._set(output_flag=False, parallel="off")  # the same search on any number of cores
        if self.highs.passModel(lp) == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refuses the model")
        self.impossible = not binary and any(
            a > 0 or b < 0 for a, b in zip(lower, self.upper, strict=True)
        )

    def relax(self, seconds: float) -> Outcome:
        """Solve the linear relaxation. It has found a solution only if that is integral."""
        if not self.columns:  # HiGHS has no status for this
            return Outcome(not self.impossible, math.inf if self.impossible else self.offset)
        self._set(solve_relaxation=True)
        status = self._run(seconds, spent=self.highs.getRunTime())  # an LP's clock adds up
        if status != Status.kOptimal:
            return Outcome(False, math.inf if status in IMPOSSIBLE else -math.inf)
        values = self.highs.getSolution().col_value
        self._load(values)
        whole = bool(np.abs(np.rint(values) - values).max() < 1e-6)
        return Outcome(whole, self.highs.getInfo().objective_function_value)

    def branch(
        self,
        seconds: float,
        gap: float,
        enough: float,
        *,
        started: bool,
        nodes: int | None = None,
        progress: Callable[[float], None] = lambda bound: None,
    ) -> Outcome:
        """Branch and bound, to a relative `gap` or to within `enough` of the optimum.

        If `started`, the model's variables hold a solution to begin from.
        """
        self.highs.clearSolver()
        self._set(solve_relaxation=False, mip_rel_gap=gap, mip_abs_gap=enough)
        if nodes is not None:
            self._set(mip_max_nodes=nodes)
        if started:
            start = highspy.HighsSolution()
            start.col_value = [float(variable.value) for variable in self.columns]
            self.highs.setSolution(start)
        bound, best = -math.inf, None

        def note_bound(event: Any) -> None:
            nonlocal bound
            bound = event.data_out.mip_dual_bound

        def note_solution(event: Any) -> None:
            nonlocal best
            best = list(event.data_out.mip_solution)

        self.highs.cbMipInterrupt.subscribe(note_bound)
        self.highs.cbMipImprovingSolution.subscribe(note_solution)
        status = self._run(seconds, lambda: progress(bound))
        if status in IMPOSSIBLE:
            return Outcome(False, math.inf)
        if status is not None:
            info = self.highs.getInfo()
            found = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
            bound, best = info.mip_dual_bound, self.highs.getSolution().col_value if found else None
        if best is not None:
            self._load(best)
        return Outcome(best is not None, bound if math.isfinite(bound) else -math.inf)

    def favour_the_proof(self) -> None:
        """Turn off HiGHS's heuristics, and most of its strong branching.

        That suits a small model whose time goes into the tree, and that begins with a good plan.
        """
        self._set(mip_pscost_minreliable=1, mip_heuristic_effort=0.0)
        for heuristic in ("rins", "rens", "root_reduced_cost"):
            self._set(**{f"mip_heuristic_run_{heuristic}": False})

    def duals(self) -> Floats:
        """How much the cost of the last relaxation falls for each unit that a row's limit rises."""
        return np.abs(np.array(self.highs.getSolution().row_dual))

    def widen(self, row: int, room: float) -> None:
        """Put a ≤ row's limit this far above the model's."""
        self.highs.changeRowBounds(row, -np.inf, self.upper[row] + room)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS refuses the option {name} = {value}")

    def _run(
        self, seconds: float, tick: Callable[[], None] = lambda: None, spent: float = 0
    ) -> Any:
        """Run HiGHS and return its status, or None if it overran and was left to stop by itself."""
        self._set(time_limit=spent + max(seconds, 0.0))
        self.highs.HandleUserInterrupt = True
        patience = time.monotonic() + max(seconds, 0.0) + GRACE
        # In another thread, so that this one can hear Ctrl-C and watch the clock.
        worker = ThreadPoolExecutor(1, thread_name_prefix="HiGHS")
        job = worker.submit(self.highs.run)
        try:
            while not wait([job], timeout=0.2).done:
                tick()
                if time.monotonic() > patience:
                    return None
        finally:
            if not job.done():
                self.highs.cancelSolve()
            worker.shutdown(wait=job.done())
        job.result()
        return self.highs.getModelStatus()

    def _load(self, values: list[float]) -> None:
        for variable, value in zip(self.columns, values, strict=True):
            variable.set_value(value, skip_validation=True)
