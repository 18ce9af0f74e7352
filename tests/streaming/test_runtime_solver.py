import functools
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from czca.processor_contract import SolverFailed
from czca.streaming.runtime import solver as solver_module
from czca.streaming.runtime.errors import Preempted
from czca.streaming.runtime.solver import Solver


@pytest.fixture
def stop():
    return threading.Event()


@pytest.fixture
def solver():
    solver = Solver()
    yield solver
    solver.close()


def test_work_runs_in_one_other_process_that_outlives_an_error(solver, stop):
    child = solver.solve(os.getpid, 30, stop)
    with pytest.raises(SolverFailed, match="ZeroDivisionError"):
        solver.solve(functools.partial(divmod, 1, 0), 30, stop)
    assert solver.solve(os.getpid, 30, stop) == child != os.getpid()


def test_the_child_is_not_given_the_workers_secrets(solver, stop, monkeypatch):
    monkeypatch.setenv("CZCA_SASL_PASSWORD", "hunter2")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert solver.solve(functools.partial(os.getenv, "CZCA_SASL_PASSWORD"), 30, stop) is None
    assert solver.solve(functools.partial(os.getenv, "OMP_NUM_THREADS"), 30, stop) == "1"


def test_work_that_overruns_is_killed(solver, stop):
    child = solver.solve(os.getpid, 30, stop)
    with pytest.raises(SolverFailed, match=r"not done after 0\.1 s"):
        solver.solve(functools.partial(time.sleep, 100), 0.1, stop)
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


def test_a_process_that_keeps_dying_is_given_up(solver, stop):
    with pytest.raises(SolverFailed, match="died 3 times"):
        solver.solve(functools.partial(os._exit, 1), 30, stop)


def test_being_stopped_is_nothing_that_a_processor_can_catch(solver, stop):
    threading.Timer(0.2, stop.set).start()
    with pytest.raises(Preempted) as raised:
        solver.solve(functools.partial(time.sleep, 100), 100, stop)
    assert not isinstance(raised.value, Exception)


def test_the_modules_are_imported_before_any_work(stop):
    is_imported = functools.partial(eval, "'colorsys' in __import__('sys').modules")
    for modules in ([], ["no_such_module", "colorsys"]):
        with closing(Solver(modules)) as solver:
            assert solver.solve(is_imported, 30, stop) == bool(modules)


def test_tasks_solve_side_by_side_and_one_child_stays(solver, stop, monkeypatch):
    slow_pid = functools.partial(eval, "__import__('time').sleep(1) or __import__('os').getpid()")
    with ThreadPoolExecutor(2) as tasks:
        children = set(tasks.map(lambda _: solver.solve(slow_pid, 30, stop), range(2)))
    monkeypatch.setattr(solver_module, "KEEP_IDLE_S", 0)
    solver.close_spare()
    (closed,) = children - {solver.solve(os.getpid, 30, stop)}
    with pytest.raises(ProcessLookupError):
        os.kill(closed, 0)


def test_a_child_that_died_while_idle_costs_no_try(solver, stop, monkeypatch):
    monkeypatch.setattr(solver_module, "ATTEMPTS", 1)
    child = solver.solve(os.getpid, 30, stop)
    os.kill(child, signal.SIGKILL)
    os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
    assert solver.solve(os.getpid, 30, stop) != child
