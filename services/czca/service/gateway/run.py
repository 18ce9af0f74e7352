"""Runs the gateway on Kafka, and starts over after any outage."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, wait
from contextlib import closing
from datetime import datetime
from functools import partial
from typing import TypeVar

from prometheus_client import Gauge

from czca.messages.digest import content_digest
from czca.service.gateway import market_view, outbound
from czca.service.gateway.child_process import ChildProcesses
from czca.service.gateway.inbound import Readers
from czca.service.gateway.position import Position
from czca.service.gateway.session import Session, Setup
from czca.service.gateway.status import Status
from czca.service.gateway.store import Store
from czca.streaming.admin.topics import TopicMismatch
from czca.streaming.avro.errors import Undecodable
from czca.streaming.avro.schema_registry import RegistryUnavailable
from czca.streaming.client.access import WORTH_RETRYING
from czca.streaming.client.reader import Reader, Received
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.client.writer import Writer
from czca.streaming.runtime.errors import WorkerFailed
from czca.streaming.runtime.health import endpoint
from czca.streaming.runtime.log_lines import describe
from czca.streaming.runtime.metrics import Metrics

log = logging.getLogger(__name__)

T = TypeVar("T")

_TURN_S = 0.2
_RETRY_S = 1.0
_STOPPING_S = 60.0
_MAY_PASS = (*WORTH_RETRYING, TopicMismatch, RegistryUnavailable, OSError, sqlite3.OperationalError)


def run(settings: KafkaSettings, setup: Setup, on_ready: Callable[[], None]) -> None:
    """Until it is interrupted, which is safe at any moment. Raises AccessDenied, and as Store does."""
    status, metrics = Status(), Metrics()
    status.note("connection", "The gateway has not caught up with the market yet.", quietly=True)
    ready = Gauge("czca_gateway_ready", "1 if nothing is wrong with the gateway.", registry=metrics.registry)
    ready.set_function(lambda: not status.why_not_ready())
    setup.places.create()
    with (
        closing(Store(setup.places.state / "gateway.sqlite", settings.topic_prefix)) as store,
        endpoint(settings, metrics, status),
    ):
        children = ChildProcesses()
        while True:
            connection = _Connection(settings, status, children)
            try:
                connection.serve(setup, store, on_ready)
            except _MAY_PASS as error:
                cause = str(error) if isinstance(error, sqlite3.Error) else describe(error)
                status.note("connection", f"{cause} The BSPs' files wait, and the gateway tries again.")
                connection.end(_STOPPING_S)
            finally:
                connection.end(_RETRY_S)
            time.sleep(_RETRY_S)


class _Connection:
    """Three threads follow topics, so that neither a long publication nor a result holds up a bid."""

    def __init__(self, settings: KafkaSettings, status: Status, children: ChildProcesses) -> None:
        self._settings, self._status, self._children = settings, status, children
        self._ending, self._wake = threading.Event(), threading.Event()
        self._followers: list[Future[None]] = []

    def serve(self, setup: Setup, store: Store, on_ready: Callable[[], None]) -> None:
        self._status.turned_s = time.monotonic()
        self._reader = Reader(self._settings, keeps_records=True)

        def catch_up() -> None:
            for received in self._reader.decodable(
                *market_view.TOPICS, region=None, since=session.view.latest
            ):
                session.view.take(received)

        def read_notices(region: str, since: datetime) -> Iterable[Received]:
            return self._reader.decodable("bsp-notices", region=region, since=since)

        readers = Readers(self._start, self._children.read, catch_up)
        name = content_digest([self._settings.worker_id, os.fsencode(setup.places.state.resolve()).hex()])
        session = Session(
            setup, store, self._status, readers, Writer(self._settings, name=name).send_all, read_notices
        )
        self._await(self._follow(market_view.TOPICS, None, session.view.take, None))
        answers, announcements = session.answers, session.announcements
        take = session.outbound.take
        self._follow(
            outbound.ANNOUNCEMENTS,
            announcements.reached,
            partial(take, position=announcements),
            announcements,
        )
        self._await(
            self._follow(outbound.ANSWERS, session.answers_from, partial(take, position=answers), answers)
        )
        session.turn()
        self._status.note("connection", None)
        on_ready()
        while True:
            self._pause()
            session.turn()

    def end(self, patience_s: float) -> None:
        """Raises WorkerFailed after a long wait, since two sessions must never deliver side by side."""
        self._ending.set()
        if wait(self._followers, patience_s).not_done and patience_s == _STOPPING_S:
            raise WorkerFailed("The gateway's readers do not stop. Start it again.")

    def _follow(
        self,
        topics: Sequence[str],
        since: datetime | None,
        take: Callable[[Received], None],
        position: Position | None,
    ) -> threading.Event:
        """The event is set once it has caught up."""
        caught_up = threading.Event()

        def on_caught_up() -> None:
            if position:
                position.at_the_end()
            if not caught_up.is_set():
                caught_up.set()
                self._wake.set()

        def skipped(error: Undecodable) -> None:
            if position:
                position.hold()
                advice = "Upgrade the gateway. If the record is damaged, pass over it with --since."
                self._status.note(f"undecodable/{position.name}", f"{error.reason} {advice}")

        def follow() -> None:
            after, stop = self._reader.before(since, *topics), self._ending.is_set
            messages = self._reader.follow(
                *topics, after=after, skipped=skipped, stop=stop, on_caught_up=on_caught_up
            )
            with closing(messages):
                for received in messages:
                    take(received)

        self._followers.append(self._start(follow))
        return caught_up

    def _start(self, work: Callable[[], T]) -> Future[T]:
        """In a thread that an ending process does not wait for, as it would for an executor's."""
        outcome: Future[T] = Future()

        def do() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)
            self._wake.set()

        threading.Thread(target=do, daemon=True).start()
        return outcome

    def _await(self, caught_up: threading.Event) -> None:
        while not caught_up.is_set():
            self._pause()

    def _pause(self) -> None:
        """Raises what has ended a follower."""
        self._wake.wait(_TURN_S)
        self._wake.clear()
        self._status.turned_s = time.monotonic()
        for follower in self._followers:
            if follower.done():
                follower.result()
