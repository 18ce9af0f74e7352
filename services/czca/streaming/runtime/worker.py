"""A worker: some processors in one process, until it is told to stop or cannot go on."""

import asyncio
import contextlib
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from czca.processor_contract import Processor
from czca.streaming.admin.topics import (
    TopicMismatch,
    create_missing,
    inspect_topics,
    layout_of,
    topics_used,
)
from czca.streaming.admin.upgrades import announce
from czca.streaming.avro.schema_registry import RegistryUnavailable
from czca.streaming.catalogue import Catalogue, load_catalogue, load_codec
from czca.streaming.client.access import BrokerUnavailable, reaching
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.format_versions import MarketFormat, own_format
from czca.streaming.runtime.driver import is_outage
from czca.streaming.runtime.errors import Preempted, WorkerFailed
from czca.streaming.runtime.health import Health, endpoint
from czca.streaming.runtime.log_lines import describe
from czca.streaming.runtime.metrics import Metrics
from czca.streaming.runtime.partition_task import Host
from czca.streaming.runtime.solver import Solver
from czca.streaming.runtime.start_record import renew_start_records
from czca.streaming.runtime.status import TaskStatus
from czca.streaming.runtime.wiring import Wiring

log = logging.getLogger(__name__)

STOP_S = 6.0
_TICK_S = 0.05


def serve(
    settings: KafkaSettings,
    processors: Sequence[Processor],
    catalogue: Catalogue | None = None,
    *,
    peers: Iterable[str],
    on_ready: Callable[[], None] = lambda: None,
    stop: threading.Event | None = None,
    moved_records: Iterable[str] = (),
) -> None:
    """Create missing topics, and work until SIGTERM, SIGINT or `stop`. Raises WorkerFailed.

    `on_ready` is called once, from another thread, when every processor has joined its group. A broker
    that does not answer is waited for. Off the main thread no signal is caught, and only `stop` ends it.
    `peers` names the processors that other workers may run. `moved_records` become dead letters unread:
    each is PROCESSOR/TOPIC/PARTITION/OFFSET.
    """
    catalogue = catalogue or load_catalogue()
    codec = load_codec(catalogue, processors, settings)
    names = frozenset((*peers, *(processor.name for processor in processors)))
    metrics, solver = Metrics(), Solver(module for each in processors for module in each.solver_modules)
    moved, assigned = frozenset(moved_records), dict[str, Mapping[int, TaskStatus]]()
    wiring = partial(
        Wiring,
        settings,
        catalogue,
        codec=codec,
        peers=names,
        metrics=metrics,
        solver=solver,
        market_format=MarketFormat(settings, catalogue, codec),
    )
    worker = _Worker([wiring(each, moved_records=moved, assigned=assigned) for each in processors], on_ready)
    # Threads that we start inherit this, so a client that hangs cannot keep the process alive.
    thread = threading.Thread(target=worker.run, name="worker", daemon=True)
    stop = stop or threading.Event()
    with contextlib.closing(solver), _signals() as signals, endpoint(settings, metrics, worker.health):
        thread.start()
        while not (signals or worker.stop.is_set() or stop.wait(_TICK_S)):
            solver.close_spare()
        worker.stop.set()
        thread.join(STOP_S)
    if worker.failure is not None:
        raise worker.failure


@contextlib.contextmanager
def _signals() -> Iterator[list[int]]:
    caught: list[int] = []
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for each in (signal.SIGTERM, signal.SIGINT):
                before = signal.signal(each, lambda number, _: caught.append(number))
                restore.callback(signal.signal, each, before)
        yield caught


class _Worker:
    def __init__(self, wirings: Sequence[Wiring], on_ready: Callable[[], None]) -> None:
        self._settings, self._wirings = wirings[0].settings, wirings
        self._on_ready: Callable[[], None] | None = on_ready
        self._outage: BaseException | None = None
        self.stop = threading.Event()
        self.failure: WorkerFailed | None = None
        self.health = Health(wirings, self.stop)

    def run(self) -> None:
        watch = threading.Thread(target=self._guard, args=[self.health.watch], name="health", daemon=True)
        watch.start()
        self._guard(self._work)
        watch.join()

    def _guard(self, work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException as error:
            self._fail(error)

    def _work(self) -> None:
        while not self.stop.is_set():
            try:
                with reaching(self._settings):
                    self._prepare_topics()
                    renew_start_records(self._wirings, self.stop.is_set)
                self.health.note_outage(None)
                if not self.stop.is_set():
                    asyncio.run(self._host())
            except (BrokerUnavailable, RegistryUnavailable) as error:
                self.health.note_outage(str(error))
            except Preempted:
                return
            self.health.ticked_s = self._outage = None
            self.stop.wait(1)

    def _prepare_topics(self) -> None:
        processors = [wiring.processor for wiring in self._wirings]
        layout = layout_of(self._settings, topics_used(self._wirings[0].catalogue, processors), processors)
        if created := create_missing(self._settings, layout):
            announce(self._settings, self._wirings[0].catalogue, created)
        found, limits = inspect_topics(self._settings, layout)
        if unsafe := [difference.text for difference in found if difference.unsafe]:
            raise TopicMismatch("\n".join(unsafe))
        for difference in found:
            log.warning("%s", difference.text)
        (market_format := self._wirings[0].market_format).read()
        if market_format.switched_on > own_format().number:
            version = market_format.announced[market_format.switched_on].version
            raise WorkerFailed(
                f"The format of czca {version} is switched on, so only that or a later one can serve."
            )
        self._wirings = [replace(wiring, size_limits=limits) for wiring in self._wirings]

    async def _host(self) -> None:
        """Raises BrokerUnavailable if Faust gave up on the broker, as it does while it connects."""
        hosts = [Host(wiring, self._host_failed) for wiring in self._wirings]
        starting = [asyncio.ensure_future(host.member.start()) for host in hosts]
        try:
            while not self.stop.is_set():
                self.health.ticked_s = time.monotonic()
                for start in starting:
                    if start.done() and (error := start.exception()):
                        self._host_failed(error)
                if self._outage:
                    raise BrokerUnavailable(self._settings.broker) from self._outage
                if self._on_ready and len(self._wirings[0].assigned) == len(hosts):
                    self._on_ready()
                    self._on_ready = None
                await asyncio.sleep(_TICK_S)
        finally:
            await asyncio.gather(*(host.close() for host in hosts), return_exceptions=True)

    def _host_failed(self, error: BaseException) -> None:
        if is_outage(error):
            self._outage = error
        else:
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        if self.failure is None:
            self.failure = error if isinstance(error, WorkerFailed) else WorkerFailed(describe(error))
            log.error("The worker stops. %s", self.failure, extra=self.failure.ids)
        self.stop.set()
