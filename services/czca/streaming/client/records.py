"""From messages to records, which are written all or nothing."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, Producer
from confluent_kafka import Message as Record

from czca.messages.base import Message
from czca.streaming.avro.codec import Codec
from czca.streaming.catalogue import Catalogue
from czca.streaming.client.access import PATIENCE_S, reaching
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.client.signing import HEADER

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_STEP_S = 1.0
"""librdkafka advises no timeout, lest a failure confuse its state. But no producer outlives one here."""


@dataclass(frozen=True, slots=True)
class Outgoing:
    topic: str
    partition: int
    key: bytes
    value: bytes | None
    headers: tuple[tuple[str, bytes], ...] = ()


def records_of(
    message: Message, settings: KafkaSettings, catalogue: Catalogue, codec: Codec
) -> list[Outgoing]:
    topic = settings.prefixed(catalogue.topic_of(type(message)).name)
    # By region, not by key: a compacted topic's longer keys must stay with their region.
    partition = settings.partition_of(message.region)
    key = message.record_key().encode()
    signing_key, parts = settings.signing_key, codec.encode_parts(message)
    if signing_key is None:
        return [Outgoing(topic, partition, key, part) for part in parts]
    return [
        Outgoing(topic, partition, key, part, ((HEADER, signing_key.sign(topic, key, part)),))
        for part in parts
    ]


def append_time(milliseconds: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=milliseconds)


class Stored(NamedTuple):
    offset: int
    appended_ms: int


class Transactions:
    """Creating one fences every earlier holder of the id, and settles what that one left open.

    After any exception it is unknown whether the transaction was committed, and this is useless.
    It sends no group offsets: librdkafka 2.16 can hang for good in that call once its brokers have restarted.
    """

    def __init__(self, settings: KafkaSettings, transactional_id: str, waiting: Callable[[], None]) -> None:
        """`waiting` is called every second while the broker keeps us waiting, and may raise."""
        self._settings, self._waiting = settings, waiting
        self._producer = Producer(settings.producer_config(transactional_id))
        self._known_topics: set[str] = set()
        with reaching(settings):
            # Without a connection the client looks for its coordinator only on a slow timer.
            self._producer.list_topics(timeout=PATIENCE_S)
        self._patiently(self._producer.init_transactions)

    def commit(self, records: Sequence[Outgoing]) -> list[Stored]:
        producer = self._producer
        stored: dict[int, Stored] = {}

        def delivered(index: int, error: KafkaError | None, record: Record) -> None:
            stored[index] = Stored(record.offset() or 0, record.timestamp()[1])  # An error fails the commit.

        for topic in {record.topic for record in records} - self._known_topics:
            with reaching(self._settings):
                producer.list_topics(topic, timeout=PATIENCE_S)  # Else it waits for a slow timer too.
            self._known_topics.add(topic)
        producer.begin_transaction()
        for index, r in enumerate(records):
            report = functools.partial(delivered, index)
            producer.produce(
                r.topic, r.value, r.key, partition=r.partition, on_delivery=report, headers=[*r.headers]
            )
        self._patiently(producer.commit_transaction)
        return [stored[index] for index in range(len(records))]

    def abandon(self) -> None:
        """Abort what is open, if that is quickly done, so that readers need not wait for its timeout."""
        try:
            self._producer.abort_transaction(_STEP_S)
        except KafkaException:
            self._producer.purge(blocking=False)

    def _patiently(self, step: Callable[[float], None]) -> None:
        while True:
            try:
                return step(_STEP_S)
            except KafkaException as error:
                if not error.args[0].retriable():
                    raise
            self._waiting()
