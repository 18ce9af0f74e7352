"""Who may do what on the broker: the least that each party of the topic catalogue needs."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)

from czca.streaming.admin.topics import RESTORING
from czca.streaming.catalogue import EVERY_PROCESSOR, Catalogue
from czca.streaming.client.access import PATIENCE_S, AccessDenied, knock, reaching
from czca.streaming.client.settings import READER_GROUP, KafkaSettings

PUBLIC = "public"
DASHBOARD = "dashboard"
ARCHIVIST = "archivist"


@dataclass(frozen=True, slots=True, order=True)
class Acl:
    """Allows one operation, from any host. The words are Kafka's."""

    principal: str
    resource_type: str
    pattern_type: str
    resource_name: str
    operation: str


def parties_of(catalogue: Catalogue) -> list[str]:
    named = {name for topic in catalogue.topics for name in (*topic.readers, *topic.writers)}
    return sorted(named - {EVERY_PROCESSOR} | {PUBLIC, ARCHIVIST})


def acls_of(
    settings: KafkaSettings,
    catalogue: Catalogue,
    processors: Collection[str],
    principals: Mapping[str, Sequence[str]] | None = None,
) -> list[Acl]:
    """A party that `principals` leaves out is `User:<prefix>-<party>`."""
    if leaked := [topic.name for topic in catalogue.topics if topic.confidential and PUBLIC in topic.readers]:
        raise ValueError(f"The topic {leaked[0]} is confidential, so {PUBLIC} cannot be among its readers.")
    acls = set()
    for party in parties_of(catalogue):
        own_needs = _processor_needs if party in processors else _outside_needs
        needs = [*own_needs(settings, catalogue, party), *_client_needs(settings, catalogue, party)]
        if party == DASHBOARD:
            needs += _lag_needs(settings, catalogue, processors)
        if party == ARCHIVIST:
            needs = [*_client_needs(settings, catalogue, party), *_archive_needs(settings)]
        for principal in (principals or {}).get(party, [f"User:{settings.topic_prefix}-{party}"]):
            acls |= {Acl(principal, *need) for need in needs}
    return sorted(acls)


def apply_acls(settings: KafkaSettings, acls: Iterable[Acl]) -> None:
    """Add those that are missing, and remove none. Raises AccessDenied and BrokerUnavailable."""
    bindings = [
        AclBinding(
            ResourceType[acl.resource_type],
            acl.resource_name,
            ResourcePatternType[acl.pattern_type],
            acl.principal,
            "*",
            AclOperation[acl.operation],
            AclPermissionType.ALLOW,
        )
        for acl in acls
    ]
    knock(settings, PATIENCE_S)
    admin = AdminClient(settings.client_config())
    try:
        with reaching(settings):
            for answer in admin.create_acls(bindings, request_timeout=60).values():
                answer.result()
    except KafkaException as error:
        if error.args[0].code() != KafkaError.SECURITY_DISABLED:
            raise
        raise AccessDenied(
            f"Kafka at {settings.broker} takes no ACLs. Set authorizer.class.name on its brokers."
        ) from error


_Need = tuple[str, str, str, str]


def _client_needs(settings: KafkaSettings, catalogue: Catalogue, party: str) -> Iterator[_Need]:
    """Of czca's reader and writer, which a processor's worker uses too: to restore, and to tick."""
    yield "GROUP", "LITERAL", settings.prefixed(READER_GROUP), "DESCRIBE"
    yield "TOPIC", "LITERAL", settings.prefixed(RESTORING), "DESCRIBE"  # to see that a restore is unfinished
    for topic in catalogue.topics:
        if party in topic.writers:
            yield "TOPIC", "LITERAL", settings.prefixed(topic.name), "WRITE"
            yield "TRANSACTIONAL_ID", "PREFIXED", settings.writer_id_prefix(topic.name), "WRITE"


def _processor_needs(settings: KafkaSettings, catalogue: Catalogue, name: str) -> Iterator[_Need]:
    tables = settings.table_topic(name)
    for operation, topics in (("READ", catalogue.inputs_of(name)), ("WRITE", catalogue.outputs_of(name))):
        for topic in (tables, *(settings.prefixed(each.name) for each in topics)):
            yield "TOPIC", "LITERAL", topic, operation
            yield "TOPIC", "LITERAL", topic, "DESCRIBE_CONFIGS"  # for the check at start
    yield "GROUP", "LITERAL", settings.prefixed(name), "READ"
    yield "TRANSACTIONAL_ID", "PREFIXED", settings.prefixed(f"{name}."), "WRITE"
    for own in set(catalogue.inputs_of(name)) & set(catalogue.outputs_of(name)):  # the scheduler's ticker
        yield "TRANSACTIONAL_ID", "PREFIXED", settings.writer_id_prefix(own.name), "WRITE"


def _outside_needs(settings: KafkaSettings, catalogue: Catalogue, party: str) -> Iterator[_Need]:
    for topic in catalogue.topics:
        if party in topic.readers or not topic.confidential:
            yield "TOPIC", "LITERAL", settings.prefixed(topic.name), "READ"
    yield "GROUP", "PREFIXED", settings.prefixed(f"{party}."), "READ"  # for consumers of its own


def _archive_needs(settings: KafkaSettings) -> Iterator[_Need]:
    """By prefix, so that it sees the topics of a later version too."""
    for operation in ("READ", "DESCRIBE_CONFIGS"):
        yield "TOPIC", "PREFIXED", settings.prefixed(""), operation


def _lag_needs(settings: KafkaSettings, catalogue: Catalogue, processors: Iterable[str]) -> Iterator[_Need]:
    """Offsets alone, and no record."""
    for name in processors:
        yield "GROUP", "LITERAL", settings.prefixed(name), "DESCRIBE"
        for topic in catalogue.inputs_of(name):
            yield "TOPIC", "LITERAL", settings.prefixed(topic.name), "DESCRIBE"
