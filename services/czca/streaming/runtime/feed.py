"""One assignment of aiokafka's consumer: what it fetches, and what partitions may ask of it.

docs/explanation/runtime.md lists the files that reach into aiokafka or Faust, as this one does.
"""

import asyncio
import concurrent.futures
import contextlib
import time
from collections.abc import Callable, Coroutine, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from czca.streaming.runtime.batches import Record
from czca.streaming.runtime.log_ends import ANSWER_S, LogEnds

Answer = TypeVar("Answer")


@dataclass(frozen=True, slots=True)
class Fetched:
    """Every committed record from offset `start` up to `end`, which may be none at all."""

    topic: str
    partition: int
    start: int
    end: int
    records: Sequence[Record]
    fetched_s: float
    deleted_to: int = 0
    """If it is past `start`, the records before this offset were gone when they were asked for."""


class Feed:
    """Lives on the consumer's thread. Its plain methods are for other threads.

    Once the assignment is over they do nothing, so a late caller cannot disturb its successor.
    """

    def __init__(self, consumer: AIOKafkaConsumer) -> None:
        self._consumer = consumer
        self._assignment = consumer._subscription.subscription.assignment
        self._loop = asyncio.get_running_loop()
        self._log_ends = LogEnds(consumer._client)
        self._reported: dict[TopicPartition, int] = {}
        self._hints: dict[TopicPartition, int] = {}
        self._hinting: asyncio.Task[None] | None = None

    async def fetch(self, timeout_s: float) -> list[Fetched]:
        """Unlike `getmany`, this also returns when only markers or aborted records were passed."""
        if fetched := await self._drain():
            return fetched
        arrival = self._consumer._fetcher._create_fetch_waiter()
        await asyncio.wait([arrival], timeout=timeout_s)
        if not arrival.cancel():
            arrival.result()
        return await self._drain()

    def has(self, topic: str, partition: int) -> bool:
        return TopicPartition(topic, partition) in self._assignment.tps

    def pause(self, topic: str, partition: int) -> None:
        self._tell(lambda: self._consumer.pause(TopicPartition(topic, partition)))

    def resume(self, topic: str, partition: int) -> None:
        self._tell(lambda: self._consumer.resume(TopicPartition(topic, partition)))

    def rewind(self, topic: str, partition: int, offset: int) -> None:
        def seek() -> None:
            self._consumer.seek(TopicPartition(topic, partition), offset)
            self._reported[TopicPartition(topic, partition)] = offset

        self._tell(seek)

    def hint(self, partition: int, offsets: Mapping[str, int]) -> None:
        """Store these as the group's offsets, soon or never. They never run ahead of the tables."""

        def store() -> None:
            self._hints |= {TopicPartition(topic, partition): offset for topic, offset in offsets.items()}
            if self._hinting is None or self._hinting.done():
                self._hinting = self._loop.create_task(self._store_hints())

        self._tell(store)

    def log_ends(self, topics: Sequence[str], partition: int) -> dict[str, int] | None:
        """Where the logs end now, open transactions included. None if too few brokers answered."""
        return self._ask(lambda: self._log_ends.of(topics, partition))

    def committed(self, topics: Sequence[str], partition: int) -> dict[str, int] | None:
        """The group's offsets, where it has any. None if its coordinator did not answer."""
        return self._ask(lambda: self._committed(topics, partition))

    def is_current(self) -> bool:
        """Whether the group's coordinator says, now, that this assignment still holds."""
        return bool(self._ask(self._consumer._coordinator._do_heartbeat)) and self._active

    @property
    def _active(self) -> bool:
        return bool(self._assignment.active) and not self._consumer._subscription.reassignment_in_progress

    async def _store_hints(self) -> None:
        while self._hints and self._active:
            hints = {tp: offset for tp, offset in self._hints.items() if tp in self._assignment.tps}
            self._hints = {}
            with contextlib.suppress(KafkaError):
                await self._consumer.commit(hints)

    async def _drain(self) -> list[Fetched]:
        self._consumer._coordinator.check_errors()
        if not self._active:
            return []
        before = self._positions()
        records = await self._consumer.getmany(timeout_ms=0)
        fetched, now = [], time.monotonic()
        for tp, end in self._positions().items():
            if self._reported.get(tp) != end:
                start, self._reported[tp] = self._reported.get(tp, before[tp]), end
                raw = records.get(tp, ())
                # Between two drains a position moves only when aiokafka finds it outside the log.
                deleted_to = before[tp] if before.get(tp, start) > start else 0
                fetched.append(Fetched(tp.topic, tp.partition, start, end, raw, now, deleted_to))
        return fetched

    def _positions(self) -> dict[TopicPartition, int]:
        states = ((tp, self._assignment.state_value(tp)) for tp in self._assignment.tps)
        return {tp: state.position for tp, state in states if state.has_valid_position}

    async def _committed(self, topics: Sequence[str], partition: int) -> dict[str, int]:
        partitions = [TopicPartition(topic, partition) for topic in topics]
        async with asyncio.timeout(ANSWER_S):
            stored = await self._consumer._coordinator.fetch_committed_offsets(partitions)
        return {tp.topic: each.offset for tp, each in stored.items()}

    def _tell(self, action: Callable[[], None]) -> None:
        with contextlib.suppress(RuntimeError):  # The loop is closed.
            self._loop.call_soon_threadsafe(lambda: action() if self._active else None)

    def _ask(self, question: Callable[[], Coroutine[Any, Any, Answer]]) -> Answer | None:
        async def ask() -> Answer | None:
            return await question() if self._active else None

        if self._loop.is_closed():
            return None
        try:
            return asyncio.run_coroutine_threadsafe(ask(), self._loop).result(timeout=ANSWER_S)
        except (KafkaError, TimeoutError, concurrent.futures.CancelledError):
            return None
