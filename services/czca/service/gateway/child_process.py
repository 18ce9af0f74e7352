"""Reads a file in a process of its own, so that no file can stall the gateway or end it."""

import logging
import multiprocessing
import signal
import sys
import threading
from contextlib import nullcontext, suppress
from multiprocessing import forkserver
from multiprocessing.connection import Connection

from czca.service.gateway import reading
from czca.service.gateway.inbox import Taken
from czca.service.gateway.reading import Choices, Outcome, Reject
from czca.streaming.runtime.log_lines import whereabouts

log = logging.getLogger(__name__)

LONGEST_READING_S = 120.0
_LARGE_BYTES = 8 * 2**20
_LARGE_AT_ONCE = 2
"""Reading takes many times a file's size in memory."""
_ATTEMPTS = 2


class ChildProcesses:
    """For any thread."""

    def __init__(self) -> None:
        # A plain fork would copy the Kafka client's locks, and a new interpreter for each file is slow.
        self._context = multiprocessing.get_context("forkserver")
        # Each child imports the main script again, and with it the commands.
        own = [name for name in sys.modules if name.startswith("czca.")]
        self._context.set_forkserver_preload([*own, "lxml.etree"])
        forkserver.ensure_running()  # Now, and not when the first bid is waiting.
        self._large = threading.Semaphore(_LARGE_AT_ONCE)

    def read(self, file: Taken, choices: Choices) -> Outcome:
        """Raises OSError."""
        for _ in range(_ATTEMPTS):  # The system may have killed the first for want of memory.
            with self._large if file.path.lstat().st_size > _LARGE_BYTES else nullcontext():
                outcome = self._attempt(file, choices)
            if isinstance(outcome, OSError):
                raise outcome
            if not isinstance(outcome, str):
                return outcome
            log.error("Reading %s failed: %s", file.path, outcome)
        return Reject(
            [f"{file.name}: the gateway failed to read it. Split it if it is large, or tell your TSO."]
        )

    def _attempt(self, file: Taken, choices: Choices) -> Outcome | OSError | str:
        receiving, sending = self._context.Pipe(duplex=False)
        child = self._context.Process(target=_read, args=(file, choices, sending), daemon=True)
        with receiving:
            with sending:
                child.start()
            try:
                if not receiving.poll(LONGEST_READING_S):
                    return Reject([f"{file.name}: reading it took over {LONGEST_READING_S:g} s. Split it."])
                outcome: Outcome | OSError | str = receiving.recv()
            except EOFError:
                return "its process ended."
            finally:
                child.kill()
                child.join(10)
        return outcome


def _read(file: Taken, choices: Choices, parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.alarm(int(LONGEST_READING_S) + 10)  # In case the gateway has been killed.
    outcome: Outcome | OSError | str
    try:
        outcome = reading.read(file, choices)
    except OSError as error:
        outcome = error
    except Exception as error:
        outcome = whereabouts(error)  # Its text may quote a bid.
    with suppress(BrokenPipeError):
        parent.send(outcome)
