"""Reads the records of some partitions, from their start or from given offsets."""

import time
from collections.abc import Callable, Collection, Generator, Mapping

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition
from confluent_kafka.admin import AdminClient

from czca.streaming.client.access import PATIENCE_S, reaching
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.client.settings import READER_GROUP, KafkaSettings

_POLL_S = 0.05
_QUIET_S = 3.0
_DAMAGE = {KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION, KafkaError._NOT_IMPLEMENTED}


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
) -> Generator[Message, None, None]:
    """Unless it follows, it ends at `ends` or where the logs end now, once open transactions are over.

    A reported end never cuts the reading short: each log is also fetched until its leader has no more.
    A batch that cannot be read raises KafkaException, unless `on_damage` is there to be told of it.
    `stop` is asked many times a second. Raises BrokerUnavailable.
    """
    admin = AdminClient(settings.client_config())
    wanted = ends or high_watermarks(settings, admin, partitions)
    read_to = dict.fromkeys(partitions, -1)
    sought = dict.fromkeys(partitions, 0) | dict(starts or {})

    def caught_up() -> bool:
        return all(offset >= wanted[where] for where, offset in read_to.items())

    isolation = {} if committed else {"isolation.level": "read_uncommitted"}
    with Consumer(settings.consumer_config(READER_GROUP) | isolation) as consumer:

        def wake_client() -> None:
            """Left alone, it looks for leaders and for work only once a second."""
            with reaching(settings):
                for topic in {topic for topic, _ in read_to}:
                    consumer.list_topics(topic, timeout=PATIENCE_S)

        wake_client()
        assignment = [TopicPartition(*where, sought[where]) for where in read_to]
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
                    wanted = high_watermarks(settings, admin, partitions)
                consumer.resume(assignment)
                wake_client()
            elif record is None:
                if time.monotonic() - heard_s > _QUIET_S:
                    high_watermarks(settings, admin, partitions)  # Raises if the broker is gone.
                    heard_s = time.monotonic()
            elif (error := record.error()) is None:
                heard_s = time.monotonic()
                yield record
            elif error.code() == KafkaError._PARTITION_EOF:
                read_to[record.topic() or "", record.partition() or 0] = record.offset() or 0
                if not follow and caught_up():
                    return
            elif on_damage and error.code() in _DAMAGE:
                # The client would meet it again for ever, and says only where the batch starts.
                where, offset = (record.topic() or "", record.partition() or 0), record.offset() or 0
                if offset >= sought[where]:
                    on_damage(record)
                sought[where] = max(offset, sought[where]) + 1
                consumer.seek(TopicPartition(*where, sought[where]))
            else:
                with reaching(settings):
                    raise KafkaException(error)
