"""Reads the service's topics from outside it: committed, whole messages."""

from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime

from confluent_kafka.admin import AdminClient

from czca.messages.base import Message
from czca.messages.signatures import Signed, signer_of
from czca.streaming.admin.topics import check_topics
from czca.streaming.avro.errors import Undecodable
from czca.streaming.avro.parts import Assembler
from czca.streaming.catalogue import Catalogue, load_catalogue, load_codec
from czca.streaming.client.logs import Partition, StoredRecord, read_log
from czca.streaming.client.offsets import high_watermarks, offsets_at
from czca.streaming.client.records import append_time
from czca.streaming.client.settings import LONGEST_TRANSACTION_MS, KafkaSettings
from czca.streaming.client.signing import HEADER, SignedRecord

Position = Mapping[tuple[str, int], int]
"""An offset in each partition."""
Skipped = Callable[[Undecodable], None]


@dataclass(frozen=True, slots=True)
class Received:
    """A message as it stands on a topic."""

    topic: str
    """Without the prefix."""
    message: Message
    appended_at: datetime
    signed: Signed = None
    """What its signature proves: the public key and the time, or why it proves nothing."""
    records: tuple[SignedRecord, ...] = field(default=(), repr=False, compare=False)
    """As they were signed, if the reader was asked to keep them."""


class Reader:
    """Messages keep their order within a topic and region only. Raises BrokerUnavailable and TopicMismatch.

    With a `region`, only its partition is read. A record that no processor would take raises Undecodable,
    unless `skipped` is there to be told of it.
    """

    def __init__(
        self, settings: KafkaSettings, catalogue: Catalogue | None = None, *, keeps_records: bool = False
    ) -> None:
        self._settings, self._keeps_records = settings, keeps_records
        self._catalogue = catalogue or load_catalogue()
        self.codec = load_codec(self._catalogue, settings=settings)

    def read(self, *topics: str, region: str | None = None, skipped: Skipped | None = None) -> list[Received]:
        """All that the topics hold now. Waits for the end of any transaction that is open now."""
        return list(self.follow(*topics, region=region, skipped=skipped, to_the_end=True))

    def follow(
        self,
        *topics: str,
        region: str | None = None,
        after: Position | None = None,
        to_the_end: bool = False,
        skipped: Skipped | None = None,
        stop: Callable[[], bool] = lambda: False,
        on_caught_up: Callable[[], None] = lambda: None,
    ) -> Generator[Received, None, None]:
        """By default from the start and on, until `stop`, asked many times a second, is true or raises."""
        settings = self._settings
        names = {settings.prefixed(topic): topic for topic in topics}
        partitions = self._partitions(topics, region)
        compacted = {topic.name for topic in self._catalogue.topics if "compact" in topic.cleanup}
        assemblers: dict[tuple[str, int], Assembler[SignedRecord]] = defaultdict(Assembler)

        def refuse(place: str, error: Undecodable) -> None:
            placed = type(error)(f"{place}: {error.reason}")
            if skipped is None:
                raise placed from error
            skipped(placed)

        def on_damage(place: str) -> None:
            refuse(place, Undecodable("The record batch is damaged."))

        with closing(self._records(partitions, after, not to_the_end, stop, on_caught_up, on_damage)) as log:
            for record in log:
                name, partition, value = record.topic, record.partition, record.value
                if value is None and names[name] in compacted:
                    continue
                stored = SignedRecord(name, record.key or b"", value or b"", _signature_of(record))
                signed, assembler = stored.check(), assemblers[name, partition]
                signer = signer_of(signed)
                try:
                    part = self._decode(names[name], partition, record.key, value)
                    if after and assembler.lacks_start_of(part, signer):  # It began before the position.
                        continue
                    earlier = assembler.parts_before(part, signer)
                    message = assembler.add(part, stored, signer)
                except Undecodable as error:
                    refuse(repr(record), error)
                    continue
                if message and region in (None, message.region):
                    kept = (*earlier, stored) if self._keeps_records else ()
                    yield Received(names[name], message, append_time(record.appended_ms), signed, kept)

    def decodable(
        self, *topics: str, region: str | None, since: datetime | None
    ) -> Generator[Received, None, None]:
        """From about that time to the end. What cannot be decoded was a dead letter, and has done nothing."""
        after = self.before(since, *topics, region=region)
        return self.follow(*topics, region=region, after=after, to_the_end=True, skipped=lambda _: None)

    def end(self, *topics: str, region: str | None = None) -> Position:
        """Whatever is appended from now on comes after this."""
        return self._ends(self._partitions(topics, region))

    def before(self, time: datetime | None, *topics: str, region: str | None = None) -> Position | None:
        """A place before every transaction that was open at that time. Without one, the start."""
        if time is None:
            return None
        from_ms = max(0, int(time.timestamp() * 1000) - LONGEST_TRANSACTION_MS)
        return self._offsets_at(self._partitions(topics, region), from_ms)

    def _partitions(self, topics: Iterable[str], region: str | None) -> list[Partition]:
        settings = self._settings
        names = list(dict.fromkeys(map(settings.prefixed, topics)))
        self._check_topics(names)
        numbers = range(settings.partitions) if region is None else [settings.partition_of(region)]
        return [(name, number) for name in names for number in numbers]

    # Only these four methods ask the broker. An archive's reader has its own.

    def _check_topics(self, names: Iterable[str]) -> None:
        check_topics(self._settings, names)

    def _ends(self, partitions: Collection[Partition]) -> Position:
        return high_watermarks(self._settings, AdminClient(self._settings.client_config()), partitions)

    def _offsets_at(self, partitions: Collection[Partition], time_ms: int) -> Position:
        return offsets_at(self._settings, AdminClient(self._settings.client_config()), partitions, time_ms)

    def _records(
        self,
        partitions: Collection[Partition],
        after: Position | None,
        follow: bool,
        stop: Callable[[], bool],
        on_caught_up: Callable[[], None],
        on_damage: Callable[[str], None],
    ) -> Generator[StoredRecord, None, None]:
        log = read_log(
            self._settings,
            partitions,
            follow=follow,
            stop=stop,
            starts=after,
            on_caught_up=on_caught_up,
            on_damage=lambda batch: on_damage(repr(StoredRecord.of(batch))),
        )
        with closing(log):
            yield from map(StoredRecord.of, log)

    def _decode(self, topic: str, partition: int, key: bytes | None, value: bytes | None) -> Message:
        message = self.codec.decode(value)
        if not isinstance(message, Message) or self._catalogue.topic_of(type(message)).name != topic:
            raise Undecodable(f"A {type(message).__name__} does not belong on this topic.")
        if (key, partition) != (message.record_key().encode(), self._settings.partition_of(message.region)):
            raise Undecodable("The record's key or partition is not that of its region.")
        return message


def _signature_of(record: StoredRecord) -> bytes | None:
    """The last one counts, as in Java's client."""
    headers = reversed(record.headers)
    return next((value for name, value in headers if name == HEADER and value is not None), None)
