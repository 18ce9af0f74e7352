"""What becomes of a record that a processor does not take: a dead letter, and an answer to its sender."""

from dataclasses import replace
from datetime import UTC, datetime

from czca.messages.base import DeadLetter, Message
from czca.messages.digest import content_digest
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.submissions import Acknowledgement
from czca.streaming.client.records import append_time
from czca.streaming.runtime.batches import Record
from czca.streaming.runtime.wiring import Wiring

_LONGEST_REASON = 1000
_LONGEST_CUT_KEY = 1000
_LETTER_BYTES = 10_000
"""More than a dead letter takes beside the record's key and value."""


class Refusals:
    """For one partition of one input."""

    def __init__(self, wiring: Wiring, topic: str, partition: int) -> None:
        self._wiring, self._name, self._partition = wiring, topic, partition
        self._topic, self._processor = wiring.inputs[topic], wiring.processor.name
        # Every reader refuses the same records, so only the first that the catalogue lists says so.
        self._first_reader = self._processor == wiring.first_reader(self._topic)
        outputs = wiring.catalogue.outputs_of(self._processor)
        from_outside = bool({*self._topic.writers} - wiring.peers)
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
            place = content_digest([self._name, self._partition, record.offset])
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
            message_id=f"{self._topic.name}/{self._partition}/{record.offset}",
            region=(record.key or b"")[:100].decode(errors="replace").partition("/")[0],
            processor=self._processor,
            topic=self._topic.name,
            partition=self._partition,
            offset=record.offset,
            appended_at=append_time(known) if known else datetime.now(UTC).replace(microsecond=0),
            key=key,
            value=value,
            reason=reason,
        )
