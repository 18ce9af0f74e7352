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
from collections.abc import Callable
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
    """Keeps its child for the next solve. Use it from one thread, which the child dies with."""

    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop
        self._child: _Child | None = None
        self._used_s = 0.0

    def solve(self, work: Callable[[], Value], seconds: float) -> Value:
        request = pickle.dumps(work)
        for attempt in range(1, ATTEMPTS + 1):
            self._child = child = self._child or _Child(self._stop)
            try:
                succeeded, answer = child.run(request, seconds)
            except TimeoutError:
                self.close()
                raise SolverFailed(f"The work was not done after {seconds:g} s.") from None
            except (EOFError, OSError):
                self.close()
                log.warning(
                    "The solver's process ended with %s (try %d of %d).", child.status, attempt, ATTEMPTS
                )
                # Whatever killed it may be about to stop the whole worker.
                if self._stop.wait(0.5):
                    raise Preempted from None
                continue
            self._used_s = time.monotonic()
            if not succeeded:
                raise SolverFailed(answer)
            return cast(Value, answer)
        raise SolverFailed(f"The solver's process died {ATTEMPTS} times.")

    def close_if_idle(self) -> None:
        if time.monotonic() - self._used_s > KEEP_IDLE_S:
            self.close()

    def close(self) -> None:
        if self._child:
            self._child.kill()
            self._child = None


class _Child:
    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop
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

    @property
    def status(self) -> int | None:
        return self._process.returncode

    def run(self, request: bytes, seconds: float) -> tuple[bool, Any]:
        self._pipe.send(sys.path)
        self._pipe.send_bytes(request)
        self._receive(LOAD_S)
        return cast(tuple[bool, Any], self._receive(seconds))

    def _receive(self, seconds: float) -> Any:
        deadline = time.monotonic() + seconds
        while not self._pipe.poll(0.05):
            if self._stop.is_set():
                raise Preempted
            if self._process.poll() is not None and not self._pipe.poll():
                raise EOFError  # Its own children may hold the pipe open.
            if time.monotonic() > deadline:
                raise TimeoutError
        return self._pipe.recv()

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()
        self._pipe.close()
