"""How one prefix's topics must be set up; and creating, inspecting and deleting them."""

import contextlib
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource, ResourceType  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewTopic

from czca.processor_contract import Processor
from czca.streaming.catalogue import Catalogue, Topic, load_catalogue
from czca.streaming.client.access import (
    FORBIDDEN,
    PATIENCE_S,
    AccessDenied,
    BrokerUnavailable,
    knock,
    reaching,
)
from czca.streaming.client.offsets import high_watermarks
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
RESTORING = "restoring"
"""The topic that exists from the first step of a restore to its last."""
_WORK_S = 60.0
"""How long a broker that does answer may take to create or delete hundreds of partitions."""
_SPREAD_S = 0.5
"""A broker describes a new setting before its logs use it, and one broker answers for all."""


class TopicMismatch(Exception):
    """A topic is missing, or is not as the settings say."""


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


def _words(value: str) -> set[str]:
    return {word.strip() for word in value.split(",")}


def create_topics(
    settings: KafkaSettings, processors: Iterable[Processor] = (), catalogue: Catalogue | None = None
) -> None:
    """Create whichever are missing of the catalogue's topics and the processors' table topics."""
    layout = layout_of(settings, (catalogue or load_catalogue()).topics, processors)
    create_missing(settings, layout)
    check_topics(settings, layout)


def create_missing(settings: KafkaSettings, layout: Layout) -> list[str]:
    """Returns their names, once they are served. It needs no right to create if none is missing.

    It creates none beside topics of another partition count, since that could not be undone.
    """
    admin = AdminClient(settings.client_config())
    existing = partition_counts(settings, admin)
    missing = [name for name in layout if name not in existing]
    if not missing or any(_misfits(settings, existing, layout.keys() & existing.keys())):
        return []
    try:
        _create(
            settings,
            admin,
            layout,
            dict.fromkeys(missing, settings.partitions),
            KafkaError.TOPIC_ALREADY_EXISTS,
        )
    except AccessDenied as error:
        raise AccessDenied(
            f"This client can neither see nor create {', '.join(missing)}. As an administrator, run "
            "`czca topics --create` and `czca acls --apply`, and check which party this client is."
        ) from error
    return missing


def create_new(settings: KafkaSettings, layout: Layout, counts: Mapping[str, int]) -> None:
    """With these partition counts. Raises KafkaException if one exists."""
    _create(settings, AdminClient(settings.client_config()), layout, counts, KafkaError.NO_ERROR)


def _create(
    settings: KafkaSettings, admin: AdminClient, layout: Layout, counts: Mapping[str, int], harmless: int
) -> None:
    new = [NewTopic(name, count, settings.replication, config=layout[name]) for name, count in counts.items()]
    with reaching(settings):
        _wait(admin.create_topics(new, request_timeout=_WORK_S), harmless)
    _wait_until_served(settings, admin, list(counts))


def configure(settings: KafkaSettings, layout: Layout) -> None:
    """Change existing topics, and wait until the brokers have taken that in."""
    admin = AdminClient(settings.client_config())
    changes = [ConfigResource(ResourceType.TOPIC, name) for name in layout]
    for change in changes:
        for key, value in layout[change.name].items():
            change.add_incremental_config(
                ConfigEntry(key, value, incremental_operation=AlterConfigOpType.SET)
            )
    with reaching(settings):
        _wait(admin.incremental_alter_configs(changes, request_timeout=_WORK_S), KafkaError.NO_ERROR)

    def is_done() -> bool:
        found = configs_of(settings, admin, layout)
        return all(_words(found[n].get(k, "")) == _words(v) for n in layout for k, v in layout[n].items())

    _wait_for(settings, is_done)
    time.sleep(_SPREAD_S)


def own_topics(settings: KafkaSettings, admin: AdminClient) -> dict[str, int]:
    """The partition count of each topic of the prefix."""
    return {
        n: count
        for n, count in partition_counts(settings, admin).items()
        if n.startswith(settings.prefixed(""))
    }


def check_none_hidden(settings: KafkaSettings, admin: AdminClient, names: Iterable[str]) -> None:
    """Raises AccessDenied. Asked for by name, a topic that the ACLs hide differs from a missing one."""
    with reaching(settings):
        for name in names:
            error = admin.list_topics(name, timeout=PATIENCE_S).topics[name].error
            if error and error.code() in FORBIDDEN:
                raise KafkaException(error)


def delete_topics(settings: KafkaSettings, names: Collection[str]) -> None:
    """Returns once they are gone."""
    if names:
        admin = AdminClient(settings.client_config())
        with reaching(settings):
            _wait(admin.delete_topics(list(names), request_timeout=_WORK_S), KafkaError.UNKNOWN_TOPIC_OR_PART)
        _wait_for(settings, lambda: partition_counts(settings, admin).keys().isdisjoint(names))


class Inspection(NamedTuple):
    differences: list[Difference]
    """Every way in which the broker's topics are not as the layout says."""
    size_limits: dict[str, int]
    """The largest record batch that each topic takes, where the broker says."""


def inspect_topics(settings: KafkaSettings, layout: Layout) -> Inspection:
    admin = AdminClient(settings.client_config())
    counts = partition_counts(settings, admin)
    found = [Difference(text, unsafe=True) for text in _misfits(settings, counts, layout)]
    counted = not found
    configs = configs_of(settings, admin, layout.keys() & counts.keys())
    for name, config in configs.items():
        found += differences(name, layout[name], config)
        if counted and counts[name] > settings.partitions and not settings.added_partitions:
            text = (
                f"The topic {name} has {counts[name]} partitions, of which only the first "
                f"{settings.partitions} hold regions. A sender that hashes its key over all of them is "
                "rejected, so have each name its partition. Then set CZCA_ADDED_PARTITIONS=true."
            )
            found.append(Difference(text, unsafe=False))
    return Inspection(
        found, {name: int(its[SIZE_LIMIT]) for name, its in configs.items() if SIZE_LIMIT in its}
    )


def configs_of(
    settings: KafkaSettings, admin: AdminClient, names: Iterable[str]
) -> dict[str, dict[str, str]]:
    """With what each topic inherits from the broker."""
    topics = [ConfigResource(ResourceType.TOPIC, name) for name in sorted(names)]
    with reaching(settings):
        answers = admin.describe_configs(topics, request_timeout=PATIENCE_S) if topics else {}
        return {
            topic.name: {key: entry.value for key, entry in answer.result().items() if entry.value}
            for topic, answer in answers.items()
        }


def delete_prefix(settings: KafkaSettings) -> None:
    """Delete every topic and consumer group of the prefix. Stop its workers first."""
    admin = AdminClient(settings.client_config())
    prefix = settings.prefixed("")
    delete_topics(settings, own_topics(settings, admin))
    with reaching(settings):
        listing = admin.list_consumer_groups(request_timeout=PATIENCE_S).result()
        groups = [group.group_id for group in listing.valid if group.group_id.startswith(prefix)]
        # A worker that was killed stays in its group until its session is over.
        deadline = time.monotonic() + settings.session_timeout_s + PATIENCE_S
        while groups:
            try:
                deletions = admin.delete_consumer_groups(groups, request_timeout=PATIENCE_S)
                _wait(deletions, KafkaError.GROUP_ID_NOT_FOUND)
                return
            except KafkaException as error:
                if error.args[0].code() != KafkaError.NON_EMPTY_GROUP or time.monotonic() > deadline:
                    raise
            time.sleep(0.5)


def check_topics(settings: KafkaSettings, names: Iterable[str], admin: AdminClient | None = None) -> None:
    """With another partition count, a region's records and tables would land in the wrong place."""
    counts = partition_counts(settings, admin or AdminClient(settings.client_config()))
    if misfit := next(_misfits(settings, counts, names), None):
        raise TopicMismatch(misfit)


def _misfits(settings: KafkaSettings, counts: Mapping[str, int], names: Iterable[str]) -> Iterator[str]:
    """A topic may have gained partitions, if another shows that the settings' count is the first one."""
    if settings.prefixed(RESTORING) in counts:
        yield (
            f"A restore of the topics {settings.prefixed('*')} is not finished. Wait for it, or if it has "
            "ended, run `czca restore` with --again."
        )
    own = {count for name, count in counts.items() if name.startswith(settings.prefixed(""))}
    confirmed = settings.added_partitions or settings.partitions in own
    for name in names:
        if name not in counts:
            yield (
                f"There is no topic {name}, or the ACLs hide it from this client. "
                "Check CZCA_TOPIC_PREFIX, or run `czca topics --create`."
            )
        elif counts[name] < settings.partitions or (counts[name] > settings.partitions and not confirmed):
            advice = ", and CZCA_ADDED_PARTITIONS=true if they have gained some since"
            yield (
                f"The topic {name} has {counts[name]} partitions, but the settings say "
                f"{settings.partitions}. Set CZCA_PARTITIONS to the count that the topics were created with"
                f"{advice if counts[name] > settings.partitions else ''}."
            )


def partition_counts(settings: KafkaSettings, admin: AdminClient) -> dict[str, int]:
    """Of every topic that this client may see."""
    try:
        topics = admin.list_topics(timeout=PATIENCE_S / 8).topics
    except KafkaException:  # To this call, a wrong password looks like a slow broker.
        knock(settings, PATIENCE_S * 7 / 8)
        with reaching(settings):
            topics = admin.list_topics(timeout=PATIENCE_S).topics
    return {name: len(topic.partitions) for name, topic in topics.items()}


def _wait_until_served(settings: KafkaSettings, admin: AdminClient, names: list[str]) -> None:
    """The controller confirms a topic before the brokers know of it, or have opened its logs."""

    def are_served() -> bool:
        counts = partition_counts(settings, admin)
        if all(counts.get(name) for name in names):
            with contextlib.suppress(BrokerUnavailable, KafkaException):
                high_watermarks(settings, admin, ((n, p) for n in names for p in range(counts[n])))
                return True
        return False

    _wait_for(settings, are_served)


def _wait_for(settings: KafkaSettings, is_done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _WORK_S
    while not is_done():
        if time.monotonic() > deadline:
            raise BrokerUnavailable(settings.broker)
        time.sleep(0.05)


def _wait(futures: Mapping[Any, "Future[Any]"], harmless: int) -> None:
    for future in futures.values():
        try:
            future.result()
        except KafkaException as error:
            if error.args[0].code() != harmless:
                raise
