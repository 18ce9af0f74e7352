"""Faust hosts each processor: it keeps the group and fetches, and stores nothing.

No other module imports Faust. The runtime sees only `group_member`, `Member`, `Listener` and `is_outage`.
"""

import asyncio
import contextlib
import itertools
import time
from collections import deque
from collections.abc import AsyncIterator, Iterable
from typing import Any, Protocol, cast

import faust
from aiokafka import AIOKafkaConsumer
from aiokafka.abc import AbstractTokenProvider
from aiokafka.consumer import fetcher as stock_fetcher
from aiokafka.errors import BrokerResponseError, KafkaError, UnknownMemberIdError, kafka_errors
from faust.app.base import BootStrategy as StockBootStrategy
from faust.tables import TableManager
from faust.transport.drivers import aiokafka as stock
from faust.types import TP, ConsumerMessage, Message, ServiceT, StreamT
from mode.threads import WorkerThread

from czca.streaming.admin.workers import member_id
from czca.streaming.client.oidc import Token, TokenRefused, fetch_token
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.assignor import assignor
from czca.streaming.runtime.batches import Batches, Record
from czca.streaming.runtime.errors import WorkerFailed
from czca.streaming.runtime.feed import Feed, Fetched

FETCH_WAIT_MS = 250
"""New records end the wait at once. It delays only a partition that was paused or rewound."""


class Listener(Protocol):
    """Called on the application's event loop."""

    def assigned(self, partitions: set[int], feed: Feed) -> None: ...

    async def revoked(self) -> None: ...

    def deliver(self, fetched: Fetched) -> None: ...

    def fail(self, error: BaseException) -> None: ...


class Member(Protocol):
    """This worker's place in one processor's consumer group."""

    async def start(self) -> None: ...

    async def stop(self) -> None: ...


def group_member(settings: KafkaSettings, name: str, topics: list[str], listener: Listener) -> Member:
    return _ProcessorApp(settings, name, topics, listener)


def faust_config(settings: KafkaSettings) -> dict[str, Any]:
    """For Faust, and through it aiokafka."""
    context = settings.ssl_context() if settings.uses_tls else None
    credentials: Any = context and faust.SSLCredentials(context)
    if settings.sasl_token_url:
        credentials = faust.OAuthCredentials(oauth_cb=_Tokens(settings), ssl_context=context)
    elif settings.sasl_username:
        credentials = faust.SASLCredentials(
            username=settings.sasl_username,
            password=settings.secret("sasl_password"),
            mechanism=settings.sasl_mechanism,
            ssl_context=context,
        )
    return {
        "broker": [f"kafka://{address.strip()}" for address in settings.broker.split(",")],
        "broker_credentials": credentials,
        "broker_client_id": member_id(settings),
        "consumer_group_instance_id": settings.worker_id,
        "consumer_auto_offset_reset": "earliest",
        "broker_session_timeout": settings.session_timeout_s,
        "broker_heartbeat_interval": 1.0,
        "broker_rebalance_timeout": 20.0,
        "broker_request_timeout": 30.0,
    }


class _Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """aiokafka asks at each new connection. The worker's health check reports a refusal."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings, self._token = settings, Token("", 0)

    async def token(self) -> str:
        if time.monotonic() >= self._token.renew_at_s:
            try:
                self._token = await asyncio.to_thread(fetch_token, self._settings)
            except TokenRefused as refusal:
                raise ConnectionError(str(refusal)) from None
        return self._token.text


_TWIN = "Another worker joins under this worker's id. Give each its own CZCA_WORKER_ID."


class _FencedInstanceId(BrokerResponseError):  # type: ignore[misc]
    """aiokafka lacks this answer, and would stop the worker with `UnknownError()`."""

    errno = 82

    def __repr__(self) -> str:
        return _TWIN  # It is all that aiokafka passes on.


kafka_errors.setdefault(_FencedInstanceId.errno, _FencedInstanceId)
_SIGNS_OF_A_TWIN = 3


def _rejoin_when_fenced(coordinator: Any, within_s: float) -> None:
    """A delayed request of this worker, or of the one that it replaces, fences it too. A twin keeps at it."""
    send, fenced_s = coordinator._send_req, deque([float("-inf")] * _SIGNS_OF_A_TWIN, _SIGNS_OF_A_TWIN)

    async def sent(request: object) -> object:
        response = await send(request)
        if getattr(response, "error_code", None) == _FencedInstanceId.errno:
            fenced_s.append(time.monotonic())
            if fenced_s[-1] - fenced_s[0] > within_s:
                response.error_code = UnknownMemberIdError.errno
        return response

    coordinator._send_req = sent


class _PartitionRecords(stock_fetcher.PartitionRecords):  # type: ignore[misc]
    """aiokafka still leaves out what was aborted. It offers no other way to give it our batches."""

    def _consumer_record(self, tp: TP, record: Record) -> Record:
        return record


stock_fetcher.MemoryRecords, stock_fetcher.PartitionRecords = Batches, _PartitionRecords


def _pace_empty_fetches(fetcher: Any) -> None:
    """The stand-in answers an empty fetch at once instead of waiting, and aiokafka would spin."""
    send, pause_s = fetcher._proc_fetch_request, 0.0

    async def paced(*request: object) -> bool:
        nonlocal pause_s
        sent_s = time.monotonic()
        # aiokafka's shutdown breaks if this task lets a cancellation out, as its own does in an outage.
        with contextlib.suppress(asyncio.CancelledError):
            if await send(*request):
                pause_s = 0.0
                return True
            pause_s = min(pause_s + 0.005, 0.1)
            await asyncio.sleep(sent_s + pause_s - time.monotonic())
        return False

    fetcher._proc_fetch_request = paced


def _follow_leaders_at_resets(fetcher: Any) -> None:
    """aiokafka would ask a former leader for a log's start for five minutes, and fetch nothing from it."""
    ask = fetcher._proc_offset_request

    async def asked(*request: object) -> object:
        try:
            return await ask(*request)
        except KafkaError:
            fetcher._client.force_metadata_update()
            raise

    fetcher._proc_offset_request = asked


def is_outage(error: BaseException) -> bool:
    """Whether Faust ended on an error that a broker's return will cure."""
    return isinstance(error, KafkaError) and bool(error.retriable)


class _DaemonThread(WorkerThread):
    """A consumer that waits for a frozen broker must not keep the process alive."""

    def start(self) -> None:
        self.daemon = True
        super().start()

    def run(self) -> None:
        with contextlib.suppress(Exception):  # It has crashed the application, which tells the listener.
            super().run()


class _ConsumerThread(stock.AIOKafkaConsumerThread):
    Worker = _DaemonThread
    feed: Feed | None = None
    next_feed: Feed
    _assigned_s = float("-inf")
    _early_evictions = 0

    def _create_worker_consumer(self, transport: stock.Transport) -> AIOKafkaConsumer:
        consumer = super()._create_worker_consumer(transport)
        consumer._isolation_level = "read_committed"
        consumer._fetch_max_wait_ms = FETCH_WAIT_MS
        consumer._partition_assignment_strategy = [cast(_ProcessorApp, self.app).assignor_class]
        return consumer

    async def on_start(self) -> None:
        await super().on_start()
        _pace_empty_fetches(self._ensure_consumer()._fetcher)
        _follow_leaders_at_resets(self._ensure_consumer()._fetcher)
        _rejoin_when_fenced(self._ensure_consumer()._coordinator, self.app.conf.broker_session_timeout)

    def on_crash(self, msg: str, *fmt: Any, **kwargs: Any) -> None:
        """It would print past the log. The listener is told."""

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.next_feed, self._assigned_s = Feed(self._ensure_consumer()), time.monotonic()
        await super().on_partitions_assigned(assigned, generation_id)
        self.feed = self.next_feed  # Only now is there somebody to deliver to.

    async def fetch(self, timeout_s: float) -> tuple[Feed | None, list[Fetched]]:
        if feed := self.feed:
            return feed, await feed.fetch(timeout_s)
        self._ensure_consumer()._coordinator.check_errors()
        await asyncio.sleep(0.02)
        return None, []

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.feed = None
        self._look_for_twin()
        await super().on_partitions_revoked(revoked)

    def _look_for_twin(self) -> None:
        """aiokafka's heartbeats lack the worker id, so twins would oust each other for ever."""
        evicted = not self._ensure_consumer()._coordinator.member_id
        early = time.monotonic() - self._assigned_s < self.app.conf.broker_session_timeout
        self._early_evictions = self._early_evictions + 1 if evicted and early else 0
        if self._early_evictions == _SIGNS_OF_A_TWIN:
            self._give_up_worker_id()
            error = WorkerFailed(_TWIN)
            self.parent_loop.call_soon_threadsafe(cast(_ProcessorApp, self.app).listener.fail, error)

    def _give_up_worker_id(self) -> None:
        if self._consumer and self._consumer._coordinator:
            self._consumer._coordinator._group_instance_id = None

    async def on_thread_stop(self) -> None:
        # A static member does not say goodbye, and its partitions would wait out the session.
        self._give_up_worker_id()
        await super().on_thread_stop()


class _Consumer(stock.Consumer):
    _thread: _ConsumerThread

    def _new_consumer_thread(self) -> _ConsumerThread:
        self._serial = itertools.count()
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, Message]]:
        """One Faust message for each fetch of a partition, since the merge needs positions too.

        Its offset only counts up, so that Faust drops nothing that is read again after a rewind.
        """
        feed, fetches = await self._thread.call_thread(self._thread.fetch, 0.25)
        for fetched in fetches:
            if feed is self._thread.feed:
                tp = TP(fetched.topic, fetched.partition)
                value: Any = fetched
                message = ConsumerMessage(*tp, next(self._serial), 0.0, 0, None, None, value, None, 0, 0, tp)
                message.generation_id = self.app.consumer_generation_id  # Or the stream skips it.
                yield tp, message

    async def commit(self, topics: Any = None, start_new_transaction: bool = True) -> bool:
        """Offsets are stored only after our transactions, by the feed."""
        return False

    async def verify_all_partitions_active(self) -> None:
        """Faust would take the lack of its own commits for a hang."""


class _Transport(stock.Transport):
    Consumer = _Consumer


class _NoTables(TableManager):
    """Faust starts fetching from its table recovery, which we leave out."""

    async def on_start(self) -> None:
        self._tables_registered.set()
        self.app.flow_control.resume()
        await self.app._fetcher.start()  # type: ignore[attr-defined]


class _ProcessorApp(faust.App):
    """One consumer group, and one agent that hands what is fetched to the listener."""

    class BootStrategy(StockBootStrategy):
        enable_kafka_producer = False
        enable_web = False

        def kafka_consumer(self) -> Iterable[ServiceT]:
            return [self.app.consumer]

    def __init__(self, settings: KafkaSettings, name: str, topics: list[str], listener: Listener) -> None:
        super().__init__(
            settings.prefixed(name),
            **faust_config(settings),
            TableManager=_NoTables,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            web_enabled=False,
        )
        self.listener, self.assignor_class = listener, assignor(settings)

        async def agent(stream: StreamT[Fetched]) -> None:
            try:
                async for fetched in stream:
                    listener.deliver(fetched)
            except Exception as error:  # Faust would restart the agent and go on.
                listener.fail(error)

        self.agent(self.topic(*topics, value_serializer="raw", acks=False), name=name)(agent)

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Nothing is kept on disk."""

    def on_rebalance_return(self) -> None:
        self.on_rebalance_end()  # There is no table recovery to wait for.

    def _crash(self, reason: BaseException) -> None:
        self.listener.fail(reason)
        super()._crash(reason)

    async def _on_partitions_revoked(self, revoked: set[TP]) -> None:
        await self.listener.revoked()

    async def _on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        try:
            await self.topics.on_partitions_assigned(assigned)
            assert isinstance(self.consumer, _Consumer)
            self.listener.assigned({tp.partition for tp in assigned}, self.consumer._thread.next_feed)
        except Exception as error:  # aiokafka would log it and go on.
            self.listener.fail(error)
