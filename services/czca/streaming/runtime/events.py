"""Turns one input's records into events: whole messages, or dead letters and answers to their senders."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.base import DeadLetter, LargeMessage, Message
from czca.messages.digest import content_digest
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.signatures import Signed, signer_of
from czca.messages.submissions import Acknowledgement
from czca.streaming.avro.errors import BrokenParts, Undecodable, UnknownSchema
from czca.streaming.avro.parts import Assembler, is_part
from czca.streaming.avro.schema_registry import RegistryUnavailable
from czca.streaming.checkpoints import Fingerprint, Restored
from czca.streaming.client.records import append_time
from czca.streaming.client.settings import LONGEST_TRANSACTION_MS
from czca.streaming.client.signing import SignedRecord
from czca.streaming.runtime.batches import Record
from czca.streaming.runtime.errors import UpgradeNeeded, WorkerFailed
from czca.streaming.runtime.feed import Fetched
from czca.streaming.runtime.log_lines import whereabouts
from czca.streaming.runtime.wiring import Wiring

_LONGEST_REASON = 1000
_LONGEST_CUT_KEY = 1000
_LETTER_BYTES = 10_000
"""More than a dead letter takes beside the record's key and value."""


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
    signed: Signed = None
    fingerprint: Fingerprint | None = None
    """Of its last record, if that can be read."""
    need: UpgradeNeeded | None = None
    """It cannot be handled by this version, and nothing after it is read."""


class EventReader:
    """What it makes of a record depends on the log alone, not on when or in what pieces it is read."""

    def __init__(
        self, wiring: Wiring, topic: str, partition: int, progress: Progress, restored: Restored | None = None
    ) -> None:
        restored = restored or Restored()
        self._restored_to = restored.ends.get(topic, 0)
        self._wiring, self._name, self._partition = wiring, topic, partition
        self._topic = wiring.inputs[topic]
        self._handled_to = progress.handled_to
        self._assembler: Assembler[Record] = Assembler()
        shared = sum(reader in wiring.peers for reader in self._topic.readers) > 1
        self._decode_value = wiring.codec.decode_shared if shared else wiring.codec.decode
        self._from_outside = wiring.comes_from_outside(self._topic)
        self.refusals = Refusals(wiring, topic, partition, restored.restore_id)
        self.read_to = progress.resume_at

    def read(self, fetched: Fetched) -> Iterator[Event]:
        if fetched.deleted_to > max(self.read_to, self._handled_to):
            yield self._loss(fetched)
        for record in fetched.records:
            if record.offset < self.read_to:
                continue
            if record.offset < self._restored_to:  # Only there is a writer's own time the original one.
                record = replace(record, appended_ms=record.created_ms)
            signed = self._signed(record)
            try:
                message = self._take(record, signer_of(signed), fetched.fetched_s)
            except UpgradeNeeded as need:
                self.read_to, progress = record.offset, self._progress(record.offset)
                yield Event(self._name, None, (), self._time(record), fetched.fetched_s, progress, need=need)
                return
            letters, answers = self.refusals.take()
            if (message or letters) and record.offset >= self._handled_to:
                time_ms, progress = self._time(record), self._progress(record.offset + 1)
                fingerprint = Fingerprint.of(record.offset, time_ms, record.value)
                yield Event(
                    self._name,
                    message,
                    letters,
                    time_ms,
                    fetched.fetched_s,
                    progress,
                    answers=answers,
                    signed=signed,
                    fingerprint=None if record.damage else fingerprint,
                )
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

    def _signed(self, record: Record) -> Signed:
        if record.signature is None:
            return None
        return SignedRecord(self._name, record.key or b"", record.value or b"", record.signature).check()

    def _take(self, record: Record, signer: str, fetched_s: float) -> Message | None:
        for begun, parts in list(self._assembler.unfinished.items()):
            if self._time(record) - self._time(parts[0]) > LONGEST_TRANSACTION_MS:
                self.refusals.refuse(self._assembler.forget(*begun), "The rest of the message never came.")
        if self.refusals.moves(record):
            return None
        try:
            message = self._decode(record)
            self._check_switched_on(record, fetched_s)
        except Undecodable as error:
            if isinstance(error, UnknownSchema) and record.offset >= self._handled_to:
                self._check_not_newer(record, error, fetched_s)
            self.refusals.refuse([record], error.reason)
            return None
        if reason := self._misplacement(record, message):
            self.refusals.refuse([record], reason)
            if not isinstance(message, LargeMessage) or message.part == 1:
                self.refusals.reject(message, record, reason)
            return None
        if is_part(message) and message.part == 1:
            self.refusals.refuse(
                self._assembler.forget(message.message_id, signer), "The message was begun again."
            )
        try:
            return self._assembler.add(message, record, signer)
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

    def _check_not_newer(self, record: Record, error: UnknownSchema, fetched_s: float) -> None:
        """From outside, only a schema that a later czca has announced may hold the partition up."""
        version = self._wiring.market_format.newer_version_with(error.fingerprint, fetched_s)
        if version or (error.fingerprint and not self._from_outside):
            raise UpgradeNeeded(
                f"{self._name}, partition {self._partition}, offset {record.offset}, has a schema of "
                f"{f'czca {version}' if version else 'a later czca'}. Replace this worker with one of that "
                f"version. {self.refusals.way_past(record.offset)}",
                _region_in(record),
            )

    def _check_switched_on(self, record: Record, fetched_s: float) -> None:
        """What followed from it might not fit the earlier format, and would end the chance of a rollback."""
        wiring, fingerprint = self._wiring, self._wiring.codec.fingerprint_of(record.value or b"")
        if self._from_outside and wiring.market_format.came_too_early(
            fingerprint, append_time(self._time(record)), fetched_s
        ):
            raise Undecodable(
                "Its schema was not switched on yet. Send it in the earlier one, or again later."
            )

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


class Refusals:
    """What becomes of the records of one partition of an input that a processor does not take."""

    def __init__(self, wiring: Wiring, topic: str, partition: int, restore_id: str) -> None:
        # A restore gives records other offsets, so an id that is made of one could come twice.
        self._since_restore = [restore_id] if restore_id else []
        self._wiring, self._name, self._partition = wiring, topic, partition
        self._topic, self._processor = wiring.inputs[topic], wiring.processor.name
        # Every reader refuses the same records, so only the first that the catalogue lists says so.
        self._first_reader = self._processor == wiring.first_reader(self._topic)
        outputs = wiring.catalogue.outputs_of(self._processor)
        from_outside = wiring.comes_from_outside(self._topic)
        self._answers = from_outside and any(Acknowledgement in each.messages for each in outputs)
        self._letters: list[DeadLetter] = []
        self._rejections: list[Message] = []

    def take(self) -> tuple[tuple[DeadLetter, ...], tuple[Message, ...]]:
        """The dead letters and the answers since the last call."""
        found, self._letters, self._rejections = (tuple(self._letters), tuple(self._rejections)), [], []
        return found

    def refuse(self, records: list[Record], reason: str) -> None:
        self._letters += [self._letter(record, reason) for record in records if self._first_reader]

    def reject(self, message: Message, record: Record, reason: str) -> None:
        """The answer's id is not that of the one which the message gets when it is sent again."""
        if self._first_reader and self._answers:
            place = content_digest([self._name, self._partition, record.offset, *self._since_restore])
            self._rejections.append(acknowledge(message, place, Receipt.of(False, [reason])))

    def moves(self, record: Record) -> bool:
        """Makes a dead letter of it, if an operator has named it for that."""
        if is_named := self._record_name(record.offset) in self._wiring.moved_records:
            reason = f"An operator has moved it out of the way of {self._processor}."
            self._letters.append(self._letter(record, reason).moved())
        return is_named

    def way_past(self, offset: int) -> str:
        flag = f"--dead-letter {self._record_name(offset)}"
        return f"The next start tries it again. To go on without it, add `{flag}` to `czca serve`."

    def deleted(self, first: int, last: int) -> DeadLetter:
        """Each reader reports its own, since each has come to another place."""
        letter = self._letter(
            Record(first, None, None, None),
            f"Offsets {first} to {last} of {self._name}, partition {self._partition}, "
            f"were deleted before {self._processor} handled them. Have what they held sent again.",
        )
        return replace(letter, message_id=f"{letter.message_id}/deleted/{self._processor}")

    def _record_name(self, offset: int) -> str:
        return f"{self._processor}/{self._topic.name}/{self._partition}/{offset}"

    def _letter(self, record: Record, reason: str) -> DeadLetter:
        wiring, key, value, reason = self._wiring, record.key, record.value, reason[:_LONGEST_REASON]
        letters = wiring.settings.prefixed(wiring.catalogue.topic_of(DeadLetter).name)
        room = wiring.most_bytes(letters) - _LETTER_BYTES
        if (size := len(key or b"") + len(value or b"")) > room:
            key, value = key and key[:_LONGEST_CUT_KEY], value and value[: max(0, room - _LONGEST_CUT_KEY)]
            reason += f" The record has {size:,} bytes, so only its start is kept here. Its topic has it all."
        known = record.appended_ms
        return DeadLetter(
            message_id="/".join(
                [f"{self._topic.name}/{self._partition}/{record.offset}", *self._since_restore]
            ),
            region=_region_in(record),
            processor=self._processor,
            topic=self._topic.name,
            partition=self._partition,
            offset=record.offset,
            appended_at=append_time(known) if known else datetime.now(UTC).replace(microsecond=0),
            key=key,
            value=value,
            reason=reason,
        )


def _region_in(record: Record) -> str:
    return (record.key or b"")[:100].decode(errors="replace").partition("/")[0]
