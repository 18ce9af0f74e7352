"""From a message to Kafka's records, and the broker's time back to ours."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from czca.messages.base import Message
from czca.streaming.avro.codec import Codec
from czca.streaming.catalogue import Catalogue
from czca.streaming.client.settings import KafkaSettings

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Outgoing:
    topic: str
    partition: int
    key: bytes
    value: bytes | None


def records_of(
    message: Message, settings: KafkaSettings, catalogue: Catalogue, codec: Codec
) -> list[Outgoing]:
    topic = settings.prefixed(catalogue.topic_of(type(message)).name)
    # By region, not by key: a compacted topic's longer keys must stay with their region.
    partition = settings.partition_of(message.region)
    key = message.record_key().encode()
    return [Outgoing(topic, partition, key, part) for part in codec.encode_parts(message)]


def append_time(milliseconds: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=milliseconds)
