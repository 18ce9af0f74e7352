"""One program loaded into HiGHS, which keeps its basis between solves."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.errors import ClearingFailed, DeadlinePassed
from czca.clearing.solver.program import Floats, Indices, Mask, Program

_Status = highspy.HighsModelStatus

OPTIONS = {
    "output_flag": False,
    "threads": 1,  # the result must not depend on the number of cores
    "mip_heuristic_run_feasibility_jump": False,  # buying nothing is always feasible
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}

PLAIN_BRANCHING: dict[str, Any] = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_effort": 0.0,
    "mip_find_analytic_centre": False,
    "presolve_mode": 2,
    "mip_root_presolve_only": True,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}
"""For a single MTU, whose tree is so small that heuristics and a full presolve cost more than they save."""

OTHER_WAYS: tuple[dict[str, Any], ...] = (
    {
        "presolve": "on",
        "simplex_scale_strategy": 2,
        "simplex_dual_edge_weight_strategy": -1,
        "dual_simplex_cost_perturbation_multiplier": 1.0,
    },
    {"presolve": "off", "simplex_scale_strategy": 4, "simplex_strategy": 4},
    {"presolve": "on", "user_objective_scale": -10},
)
"""Tried in turn, from scratch, where HiGHS ends without a verdict, as it can when costs differ widely."""

ANY_NODES = 2**31 - 1

_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_VERDICTS = (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit, *_INFEASIBLE)
"""The solution limit is that on nodes."""


class Infeasible(ClearingFailed):
    def __init__(self) -> None:
        super().__init__("HiGHS found the model infeasible")


class Highs:
    def __init__(
        self, program: Program, deadline: Deadline, cost: Floats | None = None, **options: Any
    ) -> None:
        self._highs = highspy.Highs()
        self._width = program.width
        self._deadline = deadline
        self._is_mip = False
        self._start: Floats | None = None
        self._status = _Status.kNotset
        self._solution: Any = None
        self.set(**OPTIONS | options)
        starts = np.searchsorted(program.rows, np.arange(program.height))
        self._highs.passModel(
            program.width,
            program.height,
            len(program.values),
            highspy.MatrixFormat.kRowwise,
            highspy.ObjSense.kMinimize,
            0.0,
            program.cost if cost is None else cost,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            starts.astype(np.int32),
            program.columns.astype(np.int32),
            program.values,
            np.zeros(program.width, np.int32),
        )

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses the option {name} = {value}")

    def set_integer(self, whole: Mask) -> None:
        self._is_mip = bool(whole.any())
        self._highs.changeColsIntegrality(self._width, self._all(), whole.astype(np.uint8))

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_upper(self, row: int, upper: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, upper)

    def set_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(self._width, self._all(), cost)

    def set_start(self, x: Floats) -> None:
        """For the next solve."""
        self._start = x

    def add_row(self, columns: Indices, values: Floats, lower: float, upper: float) -> None:
        self._highs.addRow(lower, upper, len(columns), columns.astype(np.int32), values)

    def solve(self) -> Floats:
        """The optimum, for work that a result cannot do without."""
        x = self._run(self._deadline.check, ANY_NODES)
        if x is None or self.cut_short:
            raise DeadlinePassed
        return x

    def search(self, nodes: int = ANY_NODES) -> Floats | None:
        """The best solution, if any, that is found within the search's time and so many nodes."""
        return self._run(lambda: self._deadline.search_seconds, nodes)

    def _run(self, seconds_left: Callable[[], float], nodes: int) -> Floats | None:
        self.set(mip_max_nodes=nodes)
        self._attempt(seconds_left())
        for way in OTHER_WAYS:
            if self._status in _VERDICTS:
                break
            usual = {name: self._highs.getOptionValue(name)[1] for name in way}
            self._highs.clearSolver()
            self.set(**way)
            self._attempt(seconds_left())
            self.set(**usual)
        self._start = None
        if self._status in _INFEASIBLE:
            raise Infeasible
        if self._status not in _VERDICTS:
            raise ClearingFailed(f"HiGHS ended with '{self._highs.modelStatusToString(self._status)}'")
        found = (
            self._is_mip and self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        )
        self._solution = self._highs.getSolution()
        return np.array(self._solution.col_value) if self.is_optimal or found else None

    def _attempt(self, seconds: float) -> None:
        if not seconds:
            self._highs.clearSolver()
            self._status = _Status.kTimeLimit
            return
        # HiGHS counts the time of all solves together, but that of a MIP by itself.
        self.set(time_limit=seconds + (0 if self._is_mip else self._highs.getRunTime()))
        if self._start is not None:
            self._highs.setSolution(self._width, self._all(), self._start)
        self._highs.run()
        if self._highs.getModelStatus() == _Status.kNotset:
            # The caller's program has used HiGHS with more threads, and HiGHS refuses to change by itself.
            highspy.Highs.resetGlobalScheduler(True)
            self._highs.run()
        self._status = self._highs.getModelStatus()
        if self._status == _Status.kModelEmpty:  # HiGHS gives no verdict without columns.
            lp = self._highs.getLp()
            holds = max(lp.row_lower_, default=0) <= 0 <= min(lp.row_upper_, default=0)
            self._status = _Status.kOptimal if holds else _Status.kInfeasible

    @property
    def is_optimal(self) -> bool:
        """Within the gap that was set."""
        return bool(self._status == _Status.kOptimal)

    @property
    def cut_short(self) -> bool:
        return bool(self._status == _Status.kTimeLimit)

    @property
    def row_duals(self) -> Floats:
        return np.array(self._solution.row_dual)

    @property
    def bound(self) -> float:
        info = self._highs.getInfo()
        if not (self.is_optimal or (self._is_mip and info.valid)):
            return -np.inf
        return float(info.mip_dual_bound if self._is_mip else info.objective_function_value)

    def _all(self) -> Any:
        return np.arange(self._width, dtype=np.int32)
