"""Turns one input's records into events: whole messages, or dead letters."""

from collections.abc import Iterator
from dataclasses import dataclass

from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.base import DeadLetter, LargeMessage, Message
from czca.streaming.avro.errors import BrokenParts, Undecodable
from czca.streaming.avro.parts import Assembler, is_part
from czca.streaming.avro.schema_registry import RegistryUnavailable
from czca.streaming.client.settings import LONGEST_TRANSACTION_MS
from czca.streaming.runtime.batches import Record
from czca.streaming.runtime.errors import WorkerFailed
from czca.streaming.runtime.feed import Fetched
from czca.streaming.runtime.log_lines import whereabouts
from czca.streaming.runtime.refusals import Refusals
from czca.streaming.runtime.wiring import Wiring


@dataclass(frozen=True, slots=True)
class Progress:
    """How far an input has been handled."""

    resume_at: int = 0
    """Where to read from after a restart: never inside a message."""
    handled_to: int = 0
    """The offset after the last event. Further on only where another sender's parts lie in between."""


@dataclass(frozen=True, slots=True)
class Event:
    topic: str
    message: Message | None
    dead_letters: tuple[DeadLetter, ...]
    appended_ms: int
    """By the broker's clock."""
    fetched_s: float
    """By this process's monotonic clock."""
    progress: Progress
    """Once this event is handled."""
    deleted: int = 0
    """How many offsets retention took unhandled. The dead letter then stands for them."""
    answers: tuple[Message, ...] = ()
    """To the sender of a dead letter."""


class EventReader:
    """What it makes of a record depends on the log alone, not on when or in what pieces it is read."""

    def __init__(self, wiring: Wiring, topic: str, partition: int, progress: Progress) -> None:
        self._wiring, self._name, self._partition = wiring, topic, partition
        self._topic = wiring.inputs[topic]
        self._handled_to = progress.handled_to
        self._assembler: Assembler[Record] = Assembler()
        shared = sum(reader in wiring.peers for reader in self._topic.readers) > 1
        self._decode_value = wiring.codec.decode_shared if shared else wiring.codec.decode
        self.refusals = Refusals(wiring, topic, partition)
        self.read_to = progress.resume_at

    def read(self, fetched: Fetched) -> Iterator[Event]:
        if fetched.deleted_to > max(self.read_to, self._handled_to):
            yield self._loss(fetched)
        for record in fetched.records:
            if record.offset < self.read_to:
                continue
            message = self._take(record)
            letters, answers = self.refusals.take()
            if (message or letters) and record.offset >= self._handled_to:
                time_ms, progress = self._time(record), self._progress(record.offset + 1)
                yield Event(self._name, message, letters, time_ms, fetched.fetched_s, progress, 0, answers)
        self.read_to = max(self.read_to, fetched.end)

    @property
    def resume_at(self) -> int:
        """Once all events so far are handled. It lies past the markers that follow the last one."""
        return self._progress(self.read_to).resume_at

    def _progress(self, after: int) -> Progress:
        begun_at = (parts[0].offset for parts in self._assembler.unfinished.values())
        return Progress(min(begun_at, default=after), after)

    def _loss(self, fetched: Fetched) -> Event:
        first = max(self.read_to, self._handled_to)
        letter = self.refusals.deleted(first, fetched.deleted_to - 1)
        progress = self._progress(fetched.deleted_to)
        return Event(self._name, None, (letter,), 0, fetched.fetched_s, progress, fetched.deleted_to - first)

    def _take(self, record: Record) -> Message | None:
        for message_id, parts in list(self._assembler.unfinished.items()):
            if self._time(record) - self._time(parts[0]) > LONGEST_TRANSACTION_MS:
                self.refusals.refuse(
                    self._assembler.forget(message_id), "The rest of the message never came."
                )
        if self.refusals.moves(record):
            return None
        try:
            message = self._decode(record)
        except Undecodable as error:
            self.refusals.refuse([record], error.reason)
            return None
        if reason := self._misplacement(record, message):
            self.refusals.refuse([record], reason)
            if not isinstance(message, LargeMessage) or message.part == 1:
                self.refusals.reject(message, record, reason)
            return None
        if is_part(message) and message.part == 1:
            self.refusals.refuse(self._assembler.forget(message.message_id), "The message was begun again.")
        try:
            return self._assembler.add(message, record)
        except BrokenParts as error:
            self.refusals.refuse(error.sources, error.reason)
            return None

    def _decode(self, record: Record) -> Message:
        if record.damage:
            raise Undecodable(record.damage)
        try:
            message = self._decode_value(record.value)
        except (Undecodable, RegistryUnavailable):
            raise
        except Exception as error:
            raise WorkerFailed(
                f"Reading {self._name}, partition {self._partition}, offset {record.offset}, failed with "
                f"{whereabouts(error)}. This is a bug. {self.refusals.way_past(record.offset)}"
            ) from None
        if not isinstance(message, Message) or type(message) not in self._topic.messages:
            raise Undecodable(f"A {type(message).__name__} does not belong on {self._topic.name}.")
        if len(message.region) > MAX_TEXT_LENGTH:  # Its answer would repeat it, and might not fit a record.
            raise Undecodable(f"A region has at most {MAX_TEXT_LENGTH} characters.")
        return message

    def _misplacement(self, record: Record, message: Message) -> str:
        settings, key = self._wiring.settings, message.record_key()
        violations = []
        if record.key != key.encode():
            violations.append(f"The record's key must be {key!r}.")
        if (right := settings.partition_of(message.region)) != self._partition:
            violations.append(
                f"The region {message.region!r} belongs on partition {right}, not {self._partition}. Name "
                f"that partition, or hash the key with murmur2 over {settings.partitions} partitions: with "
                "confluent-kafka, set partitioner=murmur2."
            )
        return " ".join([*violations, "Then send it again."]) if violations else ""

    def _time(self, record: Record) -> int:
        if record.appended_ms is None:
            raise WorkerFailed(
                f"The topic {self._name} carries its senders' times, so no gate on it would be fair. "
                "It needs message.timestamp.type=LogAppendTime."
            )
        return record.appended_ms
