"""How each topic must be set up on the broker, and what it means when it is not."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from czca.processor_contract import Processor
from czca.streaming.catalogue import Catalogue, Topic
from czca.streaming.client.settings import KafkaSettings

Layout = dict[str, dict[str, str]]
"""Kafka's settings for each topic, by its name on the broker."""

SIZE_LIMIT = "max.message.bytes"
_USUAL_SIZE_LIMIT = "1000000"
_MAY_BE_HIGHER = ("min.insync.replicas", SIZE_LIMIT)
_DANGERS = {
    "message.timestamp.type": " Senders would choose their own time, so no gate would be fair.",
    "retention.bytes": " Kafka would delete records before their time, whether they are handled or not.",
    "unclean.leader.election.enable": " A replica that lacks confirmed records could become the leader.",
    SIZE_LIMIT: " A worker stops at an output that does not fit.",
}
_TABLE_CONFIG = {"cleanup.policy": "compact", "segment.bytes": str(64 * 2**20), "segment.ms": "86400000"}


@dataclass(frozen=True, slots=True)
class Difference:
    text: str
    unsafe: bool
    """It breaks a guarantee, so no worker starts."""


def layout_of(settings: KafkaSettings, topics: Iterable[Topic], processors: Iterable[Processor]) -> Layout:
    durable = {
        "min.insync.replicas": str(settings.replication // 2 + 1),
        "unclean.leader.election.enable": "false",
    }
    # The broker unpacks what senders compress, so that its size limit holds for what we read.
    whole = {"compression.type": "uncompressed", "retention.bytes": "-1"}
    layout = {settings.prefixed(topic.name): durable | whole | topic.config for topic in topics}
    return layout | {settings.table_topic(each.name): durable | _TABLE_CONFIG for each in processors}


def topics_used(catalogue: Catalogue, processors: Iterable[Processor]) -> list[Topic]:
    """All that the ACLs let these processors see."""
    used = {t for p in processors for t in (*catalogue.inputs_of(p.name), *catalogue.outputs_of(p.name))}
    return [topic for topic in catalogue.topics if topic in used]


def differences(name: str, wanted: Mapping[str, str], found: Mapping[str, str]) -> Iterator[Difference]:
    for key, value in {SIZE_LIMIT: _USUAL_SIZE_LIMIT, **wanted}.items():
        actual = found.get(key, value)
        if _words(actual) == _words(value) or (key in _MAY_BE_HIGHER and int(actual) > int(value)):
            continue
        removes_more = key == "cleanup.policy" and bool(_words(actual) - _words(value))
        danger = (
            " Kafka would remove records that are still needed." if removes_more else _DANGERS.get(key, "")
        )
        yield Difference(
            f"The topic {name} has {key}={actual}, but needs {value}.{danger} Set it with kafka-configs.sh.",
            unsafe=removes_more or key == "message.timestamp.type",
        )


def added_partitions(name: str, count: int, settings: KafkaSettings) -> Difference:
    return Difference(
        f"The topic {name} has {count} partitions, of which only the first {settings.partitions} hold "
        "regions. A sender that hashes its key over all of them is rejected, so have each name its "
        "partition. Then set CZCA_ADDED_PARTITIONS=true.",
        unsafe=False,
    )


def _words(value: str) -> set[str]:
    return {word.strip() for word in value.split(",")}
