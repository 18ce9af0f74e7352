"""These fail if an upgrade of Faust or aiokafka undoes what the driver changes."""

import asyncio
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from aiokafka.consumer.fetcher import Fetcher
from aiokafka.errors import KafkaError, NotLeaderForPartitionError, UnknownMemberIdError, for_code
from aiokafka.protocol.group import JoinGroupResponse_v5
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient

from czca.streaming.admin.topics import create_topics
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.runtime.driver import (
    FETCH_WAIT_MS,
    _follow_leaders_at_resets,
    _rejoin_when_fenced,
    group_member,
)
from czca.streaming.runtime.log_lines import describe
from tests.support.kafka_proxy import proxied_kafka
from tests.support.toys import CATALOGUE
from tests.support.workers import own_settings


class Listener:
    def __init__(self):
        self.fetches, self.errors = [], []
        self.deliver, self.fail = self.fetches.append, self.errors.append

    def assigned(self, partitions, feed):
        self.feed = feed

    async def revoked(self):
        pass

    async def read_past(self, offset):
        async with asyncio.timeout(30):
            while not any(fetched.end > offset for fetched in self.fetches):
                await asyncio.sleep(0.02)


@pytest.fixture
def proxy():
    with proxied_kafka() as running:
        yield running


@pytest.mark.slow
@pytest.mark.kafka
def test_faust_reads_only_committed_records_tells_positions_and_commits_nothing(proxy):
    settings = own_settings(proxy.address, partitions=1)
    create_topics(settings, [], CATALOGUE)
    topic, listener = settings.prefixed("bells"), Listener()
    producer = Producer(settings.producer_config(settings.prefixed("gateway")))
    producer.init_transactions(30)
    admin, group_id = AdminClient(settings.client_config()), settings.prefixed("clerk")

    def begin(value):
        producer.begin_transaction()
        producer.produce(topic, value)
        producer.flush(30)

    def log_end():
        return high_watermarks(settings, admin, [(topic, 0)])[topic, 0]

    async def run():
        app = group_member(settings, "clerk", [topic], listener)
        await app.start()
        try:
            begin(b"committed")
            written_to = log_end()
            producer.commit_transaction(30)
            await listener.read_past(written_to)
            begin(b"aborted")
            written_to = log_end()
            assert await asyncio.to_thread(listener.feed.log_ends, [topic], 0) == {topic: written_to}
            producer.abort_transaction(30)
            await listener.read_past(written_to)
            group = admin.describe_consumer_groups([group_id])[group_id].result(30)
            assert group.partition_assignor == "czca-in-turns"
            assert [member.group_instance_id for member in group.members] == [settings.worker_id]
        finally:
            await app.stop()

    asyncio.run(run())
    assert listener.errors == []
    assert proxy.fetch_waits_ms == {FETCH_WAIT_MS}
    assert [record.value for fetched in listener.fetches for record in fetched.records] == [b"committed"]
    with Consumer(settings.consumer_config("clerk")) as consumer:
        assert consumer.committed([TopicPartition(topic, 0)], 30)[0].offset < 0


def test_a_worker_whose_join_is_fenced_by_its_twin_is_told_why():
    as_aiokafka_raises_it = KafkaError(repr(for_code(82)()))
    assert "its own CZCA_WORKER_ID" in describe(as_aiokafka_raises_it)


def test_a_worker_rejoins_when_a_late_request_fences_it_and_stops_only_if_that_goes_on():
    async def fence(_):
        return JoinGroupResponse_v5(0, 82, -1, "", "", "", [])

    coordinator = Mock(_send_req=fence)
    _rejoin_when_fenced(coordinator, within_s=600)
    answers = [for_code(asyncio.run(coordinator._send_req(None)).error_code) for _ in range(3)]
    assert answers == [UnknownMemberIdError, UnknownMemberIdError, for_code(82)]


def test_a_former_leaders_refusal_to_tell_a_logs_start_makes_aiokafka_look_for_the_new_one():
    client, leaders = Mock(), []

    async def refuse(node_id, _):
        leaders.append(node_id)
        raise NotLeaderForPartitionError

    where = SimpleNamespace(topic="t", partition=0)
    state = SimpleNamespace(has_valid_position=False, awaiting_reset=True, reset_strategy=-2)
    fetcher = SimpleNamespace(_proc_offset_request=refuse, _client=client, _retry_backoff=0)
    _follow_leaders_at_resets(fetcher)
    asyncio.run(Fetcher._update_fetch_positions(fetcher, Mock(state_value=lambda _: state), 3, [where]))
    assert (leaders, client.force_metadata_update.call_count) == ([3], 1)
