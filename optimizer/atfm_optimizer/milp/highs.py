"""Hand a Pyomo model to HiGHS as one matrix, and stay able to stop it."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np
from pyomo.core import ConcreteModel
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from atfm_optimizer.problem import Floats

Status = highspy.HighsModelStatus


class Outcome(NamedTuple):
    found: bool  # whether the model's variables now hold a solution
    bound: float  # infinite if the model has no solution
    finished: bool


class Highs:
    def __init__(self, model: ConcreteModel) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self.columns, self.rows = form.columns, [row.constraint for row in form.rows]
        self.offset = float(form.c_offset[0])
        self.highs = highspy.Highs()
        self._set(output_flag=False)
        if not self.columns:
            return
        side, self.rhs = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, float)
        binary = np.array([variable.is_binary() for variable in form.columns])
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = len(form.rows), len(form.columns)
        lp.col_cost_, lp.offset_ = form.c.toarray()[0], self.offset
        lp.col_lower_, lp.col_upper_ = np.zeros(len(binary)), np.where(binary, 1, np.inf)
        lp.row_lower_ = np.where(side > 0, -np.inf, self.rhs)
        lp.row_upper_ = np.where(side < 0, np.inf, self.rhs)
        matrix = form.A.tocsc()
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data
        lp.integrality_ = [highspy.HighsVarType(int(b)) for b in binary]
        self.highs.passModel(lp)

    def relax(self, seconds: float) -> Outcome:
        """Solve with fractions allowed. It has found a solution only if they came out whole."""
        if not self.columns:
            return Outcome(True, self.offset, True)
        self._set(solve_relaxation=True)
        status = self._run(seconds)
        if status != Status.kOptimal:
            impossible = status in (Status.kInfeasible, Status.kUnboundedOrInfeasible)
            return Outcome(False, math.inf if impossible else -math.inf, impossible)
        values = self._load()
        whole = bool(np.abs(values - np.rint(values)).max() < 1e-6)
        return Outcome(whole, self.highs.getInfo().objective_function_value, True)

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
        self.highs.cbMipInterrupt.subscribe(lambda event: progress(event.data_out.mip_dual_bound))
        status, info = self._run(seconds), self.highs.getInfo()
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return Outcome(False, math.inf, True)
        found = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
        if found:
            self._load()
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else -math.inf
        return Outcome(found, bound, status == Status.kOptimal)

    def duals(self) -> Floats:
        """After `relax`: how much the cost falls for each unit that a row's limit rises."""
        return np.abs(np.array(self.highs.getSolution().row_dual))

    def widen(self, row: int, room: float) -> None:
        """Put a ≤ row's limit this far above the model's."""
        self.highs.changeRowBounds(row, -np.inf, self.rhs[row] + room)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS refuses the option {name} = {value}")

    def _run(self, seconds: float) -> Any:
        # Its clock adds up over the runs of one object.
        self._set(time_limit=self.highs.getRunTime() + max(seconds, 0.0))
        self.highs.HandleUserInterrupt = True
        # Python sees Ctrl-C only in its own main thread, so HiGHS runs in another.
        worker = ThreadPoolExecutor(1)
        job = worker.submit(self.highs.run)
        try:
            while not wait([job], timeout=0.1).done:
                pass
        except BaseException:
            self.highs.cancelSolve()
            raise
        finally:
            worker.shutdown(wait=False)
        job.result()
        return self.highs.getModelStatus()

    def _load(self) -> Floats:
        values = self.highs.getSolution().col_value
        for variable, value in zip(self.columns, values, strict=True):
            variable.set_value(value, skip_validation=True)
        return np.array(values)
