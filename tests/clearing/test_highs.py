import highspy
import numpy as np
import pytest

from czca.clearing.deadline import Deadline
from czca.clearing.errors import ClearingFailed
from czca.clearing.solver.highs import Highs
from czca.clearing.solver.program import Program


def program(matrix, lower, upper):
    rows, columns = np.nonzero(matrix)
    height, width = matrix.shape
    row_bounds = np.full(height, float(lower)), np.full(height, float(upper))
    return Program.of_rows(
        (np.zeros(width), np.full(width, np.inf)), row_bounds, (rows, columns, matrix[rows, columns])
    )


def three():
    return program(np.ones((1, 1)), 3, 3)


def test_it_solves_after_the_caller_has_used_highs_with_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    theirs = highspy.Highs()
    theirs.silent()
    theirs.setOptionValue("threads", 2)
    theirs.addVariable(0, 1)
    assert theirs.run() == highspy.HighsStatus.kOk

    assert Highs(three(), Deadline()).solve().tolist() == [3]


def test_a_solve_that_ends_without_a_verdict_is_tried_again_with_presolve():
    highs = Highs(three(), Deadline(), presolve="off", simplex_iteration_limit=0)
    assert highs.solve().tolist() == [3]


def test_a_solve_that_no_setting_brings_to_a_verdict_fails():
    dense = program(np.random.default_rng(0).uniform(1, 9, (20, 20)), 100, np.inf)
    with pytest.raises(ClearingFailed, match="HiGHS ended with 'Iteration limit"):
        Highs(dense, Deadline(), np.ones(20), simplex_iteration_limit=0).solve()
