"""Who leads each partition. A broker that is cut off goes on answering as the leader, with old ends."""

import itertools
import time
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from czca.streaming.client.access import PATIENCE_S, BrokerUnavailable, reaching
from czca.streaming.client.logs import Partition
from czca.streaming.client.settings import KafkaSettings


class Leaders(NamedTuple):
    by_partition: dict[Partition, int]
    addresses: dict[int, str]
    """Of all brokers, by id."""
    told_by: int
    """The broker that answered, or -1 for the one whose address the client was given."""


def leaders_of(
    settings: KafkaSettings,
    admin: AdminClient,
    partitions: Collection[Partition],
    seconds: float = PATIENCE_S,
) -> Leaders:
    with reaching(settings):
        found = admin.list_topics(timeout=seconds)
    leaders = {
        (name, n): p.leader for name, topic in found.topics.items() for n, p in topic.partitions.items()
    }
    addresses = {n: f"{broker.host}:{broker.port}" for n, broker in found.brokers.items()}
    return Leaders({where: leaders.get(where, -1) for where in partitions}, addresses, found.orig_broker_id)


def still_lead(settings: KafkaSettings, leaders: Leaders) -> bool:
    """Whether most brokers say so now. A client chooses whom it asks, so it can take several."""
    if len(leaders.addresses) == 1:
        return True
    agreeing, brokers = set[int](), itertools.cycle(leaders.addresses.items())
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        number, address = next(brokers)
        admin = AdminClient(settings.client_config() | {"bootstrap.servers": address})
        with suppress(BrokerUnavailable, KafkaException):
            told = leaders_of(settings, admin, leaders.by_partition, PATIENCE_S / 4)
            if told.by_partition != leaders.by_partition:
                return False
            agreeing.add(number if told.told_by < 0 else told.told_by)
        if 2 * len(agreeing) > len(leaders.addresses):
            return True
    return False
