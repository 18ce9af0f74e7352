"""Reads the records of some partitions, from their start or from given offsets."""

import time
from bisect import bisect_left
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from operator import methodcaller
from threading import Thread
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition
from confluent_kafka.admin import AdminClient

from czca.streaming.client.access import PATIENCE_S, BrokerUnavailable, reaching
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.client.settings import READER_GROUP, KafkaSettings

_POLL_S = 0.05
_QUIET_S = 3.0
_DAMAGE = {KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION, KafkaError._NOT_IMPLEMENTED}
_UNCOMMITTED = {"isolation.level": "read_uncommitted"}
_LITTLE_PREFETCH = {
    "queued.min.messages": "5000",
    "queued.max.messages.kbytes": "4000",
    "fetch.max.bytes": "4000000",
}
"""By default the client holds over 100 MB of a long log."""

Partition = tuple[str, int]


class StoredRecord(NamedTuple):
    """A record of a broker or of an archive."""

    topic: str
    partition: int
    offset: int
    appended_ms: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]

    @classmethod
    def of(cls, record: Message) -> "StoredRecord":
        place = *_partition_of(record), record.offset() or 0
        return cls(*place, record.timestamp()[1], record.key(), record.value(), headers_of(record))

    def __repr__(self) -> str:
        """Its value may hold a bid."""
        return f"{self.topic}, partition {self.partition}, offset {self.offset}"


def read_log(
    settings: KafkaSettings,
    partitions: Collection[tuple[str, int]],
    *,
    follow: bool,
    stop: Callable[[], bool],
    starts: Mapping[tuple[str, int], int] | None = None,
    ends: Mapping[tuple[str, int], int] | None = None,
    committed: bool = True,
    on_caught_up: Callable[[], None] = lambda: None,
    on_damage: Callable[[Message], None] | None = None,
    prefetches_little: bool = False,
) -> Generator[Message, None, None]:
    """Unless it follows, it ends at `ends` or where the logs end now, once open transactions are over.

    A reported end never cuts the reading short: each log is also fetched until its leader has no more.
    A batch that cannot be read raises KafkaException, unless `on_damage` is there to be told of it.
    `stop` is asked many times a second. Raises BrokerUnavailable.
    """
    positions = {where: (starts or {}).get(where, 0) for where in partitions}
    options = (_LITTLE_PREFETCH if prefetches_little else {}) | ({} if committed else _UNCOMMITTED)
    while True:
        with closing(_fetch(settings, positions, stop, options, follow, ends, on_caught_up)) as log:
            for record in log:
                where = _partition_of(record)
                if record.error():
                    break
                positions[where] = (record.offset() or 0) + 1
                yield record
            else:
                return
        if on_damage is None:
            with reaching(settings):
                raise KafkaException(record.error())
        on_damage(record)
        positions[where] = _end_of_batch(settings, record, stop)


def first_records(
    settings: KafkaSettings, offsets: Mapping[Partition, int], stop: Callable[[], bool]
) -> dict[Partition, StoredRecord]:
    """The first from each offset on, committed or not, where the log has one that can be read."""
    found, waiting = {}, set(offsets)
    with _consumer(settings, _UNCOMMITTED) as consumer, reaching(settings):
        for topic in {topic for topic, _ in offsets}:
            consumer.list_topics(topic, timeout=PATIENCE_S)
        consumer.assign([TopicPartition(*where, offset) for where, offset in offsets.items()])
        heard_s = time.monotonic()
        while waiting and not stop():
            if (record := consumer.poll(_POLL_S)) is None:
                if time.monotonic() - heard_s > 2 * PATIENCE_S:
                    raise BrokerUnavailable(settings.broker)
                continue
            where, error, heard_s = _partition_of(record), record.error(), time.monotonic()
            if error and error.code() not in {KafkaError._PARTITION_EOF, *_DAMAGE}:
                raise KafkaException(error)
            if where in waiting:
                waiting.remove(where)
                consumer.pause([TopicPartition(*where)])
                # Asked for an offset beyond the end, the client goes back to the start.
                if not error and (record.offset() or 0) >= offsets[where]:
                    found[where] = StoredRecord.of(record)
    return found


def headers_of(record: Message) -> list[tuple[str, bytes | None]]:
    """None at all if a name is not UTF-8. Ask once for each record.

    confluent-kafka then returns a broken list with an error pending, which a direct call would not notice.
    """
    try:
        return methodcaller("headers")(record) or []
    except (SystemError, UnicodeDecodeError):
        return []


@contextmanager
def _consumer(settings: KafkaSettings, options: dict[str, str]) -> Iterator[Consumer]:
    """After a damaged batch, librdkafka may never finish closing. It has nothing to commit, and is left."""
    consumer = Consumer(settings.consumer_config(READER_GROUP) | options)
    try:
        yield consumer
    finally:
        closer = Thread(target=consumer.close, daemon=True)
        closer.start()
        closer.join(_QUIET_S)


def _end_of_batch(settings: KafkaSettings, damaged: Message, stop: Callable[[], bool]) -> int:
    """The client says only where a damaged batch starts, and meets it again at any offset within it."""
    where, start = _partition_of(damaged), damaged.offset() or 0

    def is_past(offset: int) -> bool:
        with closing(_fetch(settings, {where: offset}, stop, _UNCOMMITTED)) as log:
            first = next(log, None)
        return first is None or first.offset() != start

    end = high_watermarks(settings, AdminClient(settings.client_config()), [where])[where]
    return bisect_left(range(end), True, lo=start + 1, key=is_past)


def _fetch(
    settings: KafkaSettings,
    starts: Mapping[tuple[str, int], int],
    stop: Callable[[], bool],
    options: dict[str, str],
    follow: bool = False,
    ends: Mapping[tuple[str, int], int] | None = None,
    on_caught_up: Callable[[], None] = lambda: None,
) -> Generator[Message, None, None]:
    """Ends with the error of a damaged batch, if it meets one.

    librdkafka takes bytes of such a batch for its next offset, and can undo a seek: the consumer is spent.
    """
    admin = AdminClient(settings.client_config())
    wanted = ends or high_watermarks(settings, admin, starts)
    read_to = dict.fromkeys(starts, -1)

    def caught_up() -> bool:
        return all(offset >= wanted[where] for where, offset in read_to.items())

    with _consumer(settings, options) as consumer:

        def wake_client() -> None:
            """Left alone, it looks for leaders and for work only once a second."""
            with reaching(settings):
                for topic in {topic for topic, _ in read_to}:
                    consumer.list_topics(topic, timeout=PATIENCE_S)

        wake_client()
        assignment = [TopicPartition(*where, start) for where, start in starts.items()]
        consumer.assign(assignment)
        heard_s = time.monotonic()
        while not stop():
            record = consumer.poll(_POLL_S)
            if record is None and caught_up():
                on_caught_up()
                # The stand-in answers an empty fetch at once, so a fetching consumer would spin.
                consumer.pause(assignment)
                while caught_up() and not stop():
                    time.sleep(_POLL_S)
                    wanted = high_watermarks(settings, admin, starts)
                consumer.resume(assignment)
                wake_client()
            elif record is None:
                if time.monotonic() - heard_s > _QUIET_S:
                    high_watermarks(settings, admin, starts)  # Raises if the broker is gone.
                    heard_s = time.monotonic()
            elif (error := record.error()) is None:
                heard_s = time.monotonic()
                yield record
            elif error.code() == KafkaError._PARTITION_EOF:
                read_to[_partition_of(record)] = record.offset() or 0
                if not follow and caught_up():
                    return
            elif error.code() in _DAMAGE:
                yield record
                return
            else:
                with reaching(settings):
                    raise KafkaException(error)


def _partition_of(record: Message) -> tuple[str, int]:
    return record.topic() or "", record.partition() or 0
