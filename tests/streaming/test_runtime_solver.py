import functools
import os
import threading
import time

import pytest

from czca.processor_contract import SolverFailed
from czca.streaming.runtime.errors import Preempted
from czca.streaming.runtime.solver import Solver


@pytest.fixture
def stop():
    return threading.Event()


@pytest.fixture
def solver(stop):
    solver = Solver(stop)
    yield solver
    solver.close()


def test_work_runs_in_one_other_process_that_outlives_an_error(solver):
    child = solver.solve(os.getpid, 30)
    with pytest.raises(SolverFailed, match="ZeroDivisionError"):
        solver.solve(functools.partial(divmod, 1, 0), 30)
    assert solver.solve(os.getpid, 30) == child != os.getpid()


def test_the_child_is_not_given_the_workers_secrets(solver, monkeypatch):
    monkeypatch.setenv("CZCA_SASL_PASSWORD", "hunter2")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert solver.solve(functools.partial(os.getenv, "CZCA_SASL_PASSWORD"), 30) is None
    assert solver.solve(functools.partial(os.getenv, "OMP_NUM_THREADS"), 30) == "1"


def test_work_that_overruns_is_killed(solver):
    child = solver.solve(os.getpid, 30)
    with pytest.raises(SolverFailed, match=r"not done after 0\.1 s"):
        solver.solve(functools.partial(time.sleep, 100), 0.1)
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


def test_a_process_that_keeps_dying_is_given_up(solver):
    with pytest.raises(SolverFailed, match="died 3 times"):
        solver.solve(functools.partial(os._exit, 1), 30)


def test_being_stopped_is_nothing_that_a_processor_can_catch(solver, stop):
    threading.Timer(0.2, stop.set).start()
    with pytest.raises(Preempted) as raised:
        solver.solve(functools.partial(time.sleep, 100), 100)
    assert not isinstance(raised.value, Exception)
