"""Runs heavy work in a child process, so that it can be killed and never holds the worker's GIL."""

import contextlib
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, TypeVar, cast

from czca.processor_contract import SolverFailed
from czca.streaming.client.credentials import variable
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.errors import Preempted

log = logging.getLogger(__name__)
Value = TypeVar("Value")

ATTEMPTS = 3
LOAD_S = 120.0
"""For starting Python and importing the solver, which do not count against the work's own time."""
KEEP_IDLE_S = 60.0
_SETTINGS = frozenset(map(variable, KafkaSettings.model_fields))
"""The child needs none of them, and some are secret."""


class Solver:
    """One for all the tasks of a worker. It keeps a child ready, and starts more while several solve."""

    def __init__(self, modules: Iterable[str] = ()) -> None:
        """A child imports the `modules` as it starts. With any, the first one starts now."""
        self._modules = list(modules)
        self._starter = ThreadPoolExecutor(1, "solver")  # A child dies with the thread that started it.
        self._lock = threading.Lock()
        self._idle = deque([self._start()] if self._modules else [])

    def solve(self, work: Callable[[], Value], seconds: float, stop: threading.Event) -> Value:
        request = pickle.dumps(work)
        for attempt in range(1, ATTEMPTS + 1):
            try:
                succeeded, answer = self._run(request, seconds, stop)
            except TimeoutError:
                raise SolverFailed(f"The work was not done after {seconds:g} s.") from None
            except ChildProcessError as status:
                log.warning("The solver's process ended with %s (try %d of %d).", status, attempt, ATTEMPTS)
                # Whatever killed it may be about to stop the whole worker.
                if stop.wait(0.5):
                    raise Preempted from None
                continue
            if not succeeded:
                raise SolverFailed(answer)
            return cast(Value, answer)
        raise SolverFailed(f"The solver's process died {ATTEMPTS} times.")

    def close_spare(self) -> None:
        """Of the idle children, the last used stays."""
        with self._lock:
            while len(self._idle) > 1 and time.monotonic() - self._idle[0].used_s > KEEP_IDLE_S:
                self._idle.popleft().kill()

    def close(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().kill()
        self._starter.shutdown()

    def _start(self) -> "_Child":
        return self._starter.submit(_Child, self._modules).result()

    def _run(self, request: bytes, seconds: float, stop: threading.Event) -> tuple[bool, Any]:
        if stop.is_set():
            raise Preempted
        with self._lock:
            while self._idle and self._idle[-1].has_ended():  # while it waited, so that is not a try
                self._idle.pop().kill()
            child = self._idle.pop() if self._idle else self._start()
        try:
            answer = child.run(request, seconds, stop)
        except BaseException as error:
            status = child.kill()
            if isinstance(error, EOFError | OSError) and not isinstance(error, TimeoutError):
                raise ChildProcessError(status) from None
            raise
        self._idle.append(child)
        return answer


class _Child:
    def __init__(self, modules: list[str]) -> None:
        self.used_s = time.monotonic()
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("solver_child.py"), str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE,  # Never written: its end tells the child that we are gone.
                stdout=subprocess.DEVNULL,  # What a solver prints may hold prices.
                stderr=subprocess.DEVNULL,
                env={name: value for name, value in os.environ.items() if name.upper() not in _SETTINGS},
                start_new_session=True,  # Ctrl-C is for the worker to act on.
            )
        with contextlib.suppress(OSError):  # If it is dead already, its first work finds out.
            self._pipe.send((sys.path, modules))

    def run(self, request: bytes, seconds: float, stop: threading.Event) -> tuple[bool, Any]:
        self._pipe.send_bytes(request)
        self._receive(LOAD_S, stop)
        answer: tuple[bool, Any] = self._receive(seconds, stop)
        self.used_s = time.monotonic()
        return answer

    def _receive(self, seconds: float, stop: threading.Event) -> Any:
        deadline = time.monotonic() + seconds
        while not self._pipe.poll(0.05):
            if stop.is_set():
                raise Preempted
            if self.has_ended() and not self._pipe.poll():
                raise EOFError  # Its own children may hold the pipe open.
            if time.monotonic() > deadline:
                raise TimeoutError
        return self._pipe.recv()

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def kill(self) -> int:
        """Returns its exit status."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()
        self._pipe.close()
        return self._process.returncode
