"""What a processor's stored data depends on, kept with its tables and checked at every start."""

import contextlib
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

from confluent_kafka import KafkaError, KafkaException, Producer

from czca.streaming.admin.log_check import check_log
from czca.streaming.admin.topics import TopicMismatch
from czca.streaming.avro.schema_registry import RegistryUnavailable, SchemaRegistry
from czca.streaming.checkpoints import START
from czca.streaming.client.access import PATIENCE_S, BrokerUnavailable, reaching
from czca.streaming.client.logs import read_log
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.errors import Preempted
from czca.streaming.runtime.wiring import Wiring

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class StartRecord:
    partitions: int
    schema_ids: Mapping[str, int]
    """The registry's ids of what the processor writes, by subject."""


def renew_start_records(wirings: Sequence[Wiring], stop: Callable[[], bool]) -> None:
    """It writes nothing unless the settings, the registry and the log all fit the tables."""
    settings, names = wirings[0].settings, [wiring.processor.name for wiring in wirings]
    earlier, changed = _read(settings, names, stop), {}
    for record in earlier.values():
        _check(settings, record)
    with _in_an_outage(settings):
        check_log(settings, wirings[0].catalogue, names, stop)
    if stop():
        raise Preempted
    for name, wiring in zip(names, wirings, strict=True):
        classes = [cls for topic in wiring.catalogue.outputs_of(name) for cls in topic.messages]
        ids = wiring.codec.register(classes)  # Now, so that the registry never keeps back a solved result.
        record = StartRecord(
            settings.partitions, ids or (earlier[name].schema_ids if name in earlier else {})
        )
        if record != earlier.get(name):
            changed[name] = record
    if changed:
        _write(settings, changed)


def _read(
    settings: KafkaSettings, processors: Iterable[str], stop: Callable[[], bool]
) -> dict[str, StartRecord]:
    """It is written outside any transaction, so one that a dead worker left open delays no start."""
    names = {settings.table_topic(name): name for name in processors}
    log = read_log(settings, [(topic, 0) for topic in names], follow=False, stop=stop, committed=False)
    with _in_an_outage(settings):
        stored = {names[each.topic() or ""]: each.value() for each in log if each.key() == START}
    if stop():
        raise Preempted
    found = {name: json.loads(value) for name, value in stored.items() if value}
    return {name: StartRecord(each["partitions"], each["schema_ids"]) for name, each in found.items()}


def _check(settings: KafkaSettings, record: StartRecord) -> None:
    """Before any schema is registered, which would hide that a registry has lost its own."""
    if record.partitions != settings.partitions:
        raise TopicMismatch(
            f"The service began with {record.partitions} partitions, but the settings say "
            f"{settings.partitions}, so regions would not find their tables. Set "
            f"CZCA_PARTITIONS={record.partitions} and CZCA_ADDED_PARTITIONS=true."
        )
    if not settings.schema_registry:
        return
    registry = SchemaRegistry(settings)
    for subject, schema_id in record.schema_ids.items():
        if not registry.has(subject, schema_id):
            lost = (
                f"The schema registry at {settings.schema_registry} no longer has {subject} as {schema_id}."
            )
            if not settings.new_schema_registry:
                raise RegistryUnavailable(
                    f"{lost} Stored records name their schemas by such ids, so restore it from its backup. "
                    "To go on without them, start once with CZCA_NEW_SCHEMA_REGISTRY=true."
                )
            log.warning("%s Going on. Now unset CZCA_NEW_SCHEMA_REGISTRY.", lost)
            return


def _write(settings: KafkaSettings, records: Mapping[str, StartRecord]) -> None:
    producer = Producer(settings.client_config() | {"acks": "all", "retry.backoff.ms": 10})
    errors: list[KafkaError | None] = []
    with _in_an_outage(settings):
        for name, record in records.items():
            topic, value = settings.table_topic(name), json.dumps(asdict(record)).encode()
            producer.list_topics(topic, timeout=PATIENCE_S)  # Else it waits for a slow timer.
            producer.produce(
                topic, value, START, partition=0, on_delivery=lambda error, _: errors.append(error)
            )
        if producer.flush(PATIENCE_S):
            producer.purge(blocking=False)
            raise BrokerUnavailable(settings.broker)
        for error in filter(None, errors):
            raise KafkaException(error)


@contextlib.contextmanager
def _in_an_outage(settings: KafkaSettings) -> Iterator[None]:
    """Brokers that are just back answer with many passing errors, and none should end a worker."""
    try:
        with reaching(settings):
            yield
    except KafkaException as error:
        log.warning("The tables cannot be reached: %s", error)
        raise BrokerUnavailable(settings.broker) from error
