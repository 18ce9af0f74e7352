"""What every message has."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypedDict


class Envelope(TypedDict):
    message_id: str
    region: str
    caused_by: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Message:
    """A record on a topic. Its class decides the topic, and its region the partition."""

    message_id: str
    """Stable: the same fact always has the same id."""
    region: str
    """The capacity calculation region, which is also the record's key."""
    caused_by: str | None = None
    """The id of the message that led to this one."""

    def record_key(self) -> str:
        """Messages on a compacted topic extend the key, as `region/...`, to say what they replace."""
        return self.region

    def leads_to(self, message_id: str) -> Envelope:
        """The first fields of a message that this one causes."""
        return Envelope(message_id=message_id, region=self.region, caused_by=self.message_id)


@dataclass(frozen=True, slots=True, kw_only=True)
class LargeMessage(Message):
    """A message that may exceed Kafka's record size, and then travels in numbered parts.

    The parts follow each other in one transaction. To join them, concatenate each array in order;
    every other field repeats. Processors only ever see and yield whole messages.
    """

    part: int = 1
    parts: int = 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Action(Message):
    """Something that a person or a party does. The same id and content again gets the same answer."""

    actor: str
    """Who does it. Unless the region requires signatures, the service trusts the sender to say so."""
    reason: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class DeadLetter(Message):
    """A record that a processor could not take, with its origin and the reason. Whole, if it fits."""

    processor: str
    topic: str
    partition: int
    offset: int
    appended_at: datetime
    key: bytes | None
    value: bytes | None
    reason: str

    @property
    def was_moved(self) -> bool:
        """An operator took it out of one processor's way. The topic's other readers have handled it."""
        return self.message_id.endswith(f"/moved/{self.processor}")

    def moved(self) -> "DeadLetter":
        return replace(self, message_id=f"{self.message_id}/moved/{self.processor}")
