"""How commands end: errors become messages and exit statuses here, and so do Ctrl-C and SIGTERM."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import TypeVar

import czca
from czca.cli.terminal import complain, say, warn

T = TypeVar("T")

_SOLVING = "czca-solving"


class Exit(IntEnum):
    CHECK_FAILED = 1
    BAD_INPUT = 2
    OUTSIDE_FAILURE = 3
    INTERRUPTED = 130


class CheckFailed(Exception):
    """A command did its work, and what it checked is wrong."""


# By name, since importing a Kafka client to report a typo in a file would be slow.
STATUSES = {
    "czca.cli.exits.CheckFailed": Exit.CHECK_FAILED,
    "czca.clearing.errors.ClearingFailed": Exit.CHECK_FAILED,
    "czca.market.case.CaseError": Exit.BAD_INPUT,
    "czca.service.sending.revisions.Contended": Exit.CHECK_FAILED,
    "czca.service.connection.NoAnswer": Exit.OUTSIDE_FAILURE,
    "czca.streaming.avro.errors.Unencodable": Exit.BAD_INPUT,
    "czca.streaming.avro.errors.Undecodable": Exit.OUTSIDE_FAILURE,
    "czca.streaming.client.access.AccessDenied": Exit.OUTSIDE_FAILURE,
    "czca.streaming.client.access.BrokerUnavailable": Exit.OUTSIDE_FAILURE,
    "czca.streaming.admin.topics.TopicMismatch": Exit.OUTSIDE_FAILURE,
    "czca.streaming.brokers.workspace.BrokerFailed": Exit.OUTSIDE_FAILURE,
    "czca.streaming.runtime.errors.WorkerFailed": Exit.OUTSIDE_FAILURE,
    "czca.streaming.avro.schema_registry.RegistryRefused": Exit.OUTSIDE_FAILURE,
    "czca.streaming.avro.schema_registry.RegistryUnavailable": Exit.OUTSIDE_FAILURE,
    "cimpl.KafkaException": Exit.OUTSIDE_FAILURE,
    "czca.streaming.client.credentials.BadSetting": Exit.BAD_INPUT,
    "builtins.OSError": Exit.OUTSIDE_FAILURE,
    "builtins.MemoryError": Exit.OUTSIDE_FAILURE,
}


@contextmanager
def exit_statuses() -> Iterator[None]:
    """End the process with a message for each expected error. A bug keeps its traceback."""
    try:
        yield
    except KeyboardInterrupt:
        complain("Interrupted.")
        if any(thread.name == _SOLVING for thread in threading.enumerate()):
            sys.stdout.flush()
            os._exit(Exit.INTERRUPTED)  # an orderly exit would wait for the solver
        raise SystemExit(Exit.INTERRUPTED) from None
    except BrokenPipeError:
        raise  # the reader has gone, as after `| head`; typer ends quietly
    except Exception as error:
        for kind in type(error).__mro__:
            if status := STATUSES.get(f"{kind.__module__}.{kind.__name__}"):
                complain(_message(error))
                raise SystemExit(status) from None
        raise


def interruptibly(work: Callable[[], T]) -> T:
    """Run work that may be cut off, so that Ctrl-C ends it at once. HiGHS ignores signals as it solves."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name=_SOLVING)
    thread.start()
    while not wait([outcome], timeout=0.2).done:  # a wait without a timeout can miss the signal
        pass
    thread.join()
    return outcome.result()


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return "Out of memory." if isinstance(error, MemoryError) else str(error)


def show_answer(what: str, answer: "czca.Acknowledgement") -> None:
    """Raises CheckFailed with the reasons for a rejection."""
    if not answer.accepted:
        raise CheckFailed("\n  ".join((f"Rejected: {what}", *answer.reasons)))
    say(f"Accepted: {what}")
    warn(*answer.reasons)


def show_answers(answers: "list[tuple[str, czca.Acknowledgement]]", advice: str = "") -> None:
    rejected = 0
    for what, answer in answers:
        try:
            show_answer(what, answer)
        except CheckFailed as rejection:
            complain(str(rejection))
            rejected += 1
    if rejected:
        rest = " What was accepted holds." if rejected < len(answers) else ""
        raise CheckFailed(f"{rejected} of {len(answers)} rejected.{rest}{advice}")


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """So that a command cleans up. Otherwise a run's topics would stay on a shared broker."""
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def until_stopped(greeting: str, check: Callable[[], None]) -> None:
    """For a server, Ctrl-C and SIGTERM are the ordinary way to end, and so no failure."""
    with sigterm_as_ctrl_c(), suppress(KeyboardInterrupt):
        say(greeting)
        while True:
            check()
            time.sleep(0.2)
