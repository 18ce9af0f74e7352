"""Where a log ends is never taken on one answer's word."""

import asyncio
import itertools
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from aiokafka.errors import KafkaConnectionError
from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient

from czca.streaming.admin.topics import create_topics
from czca.streaming.checkpoints import MARKER
from czca.streaming.client.records import Outgoing, Transactions
from czca.streaming.runtime.log_ends import LogEnds
from czca.streaming.runtime.partition_task import PartitionTask
from czca.streaming.runtime.session import Session
from tests.support.kafka_proxy import proxied_kafka
from tests.support.rig import Rig, bell, causes, chore, failure_of, serving
from tests.support.toys import CATALOGUE, CLERK
from tests.support.workers import Workers, own_settings, wait_until

on_kafka = pytest.mark.kafka


@pytest.fixture(scope="module")
def proxy():
    with proxied_kafka() as running:
        yield running


@pytest.fixture
def rig(proxy, tmp_path):
    proxy.spoil = lambda _, response: response
    return Rig(Workers(own_settings(proxy.address, partitions=1), tmp_path))


def hang_up_in_turns(topic):
    """As a broker that dies in the request. The admin client then gives the offset -1001, and no error."""
    turns = itertools.cycle([True, False])
    return lambda request, response: None if topic.encode() in request and next(turns) else response


def report_zero(topic):
    """To librdkafka. Its answers end with the offset, the leader's epoch and three empty lists of tags."""

    def spoil(request, response):
        flexible = int.from_bytes(request[2:4]) >= 6
        return (
            response[:-15] + bytes(8) + response[-7:] if flexible and topic.encode() in request else response
        )

    return spoil


def handle(rig, name):
    rig.send(chore(name))
    with serving(rig.settings), Consumer(rig.settings.consumer_config("clerk")) as group:
        receipts = rig.until(name)
        chores = [TopicPartition(rig.settings.prefixed("chores"), 0)]
        wait_until(lambda: group.committed(chores, 30)[0].offset == 2 * len(receipts))
    return [(receipt.number, receipt.caused_by) for receipt in receipts]


@on_kafka
@pytest.mark.parametrize("fault", [hang_up_in_turns, report_zero])
def test_a_restore_is_whole_whatever_end_is_reported(rig, proxy, fault):
    handle(rig, "a")
    proxy.spoil = fault("clerk.tables")
    assert handle(rig, "b") == [(1, "a"), (2, "b")]


@on_kafka
@pytest.mark.parametrize("fault", [hang_up_in_turns, report_zero])
def test_a_reader_gets_every_message_whatever_end_is_reported(rig, proxy, fault):
    rig.writer.send_all([chore("a"), chore("b")])
    proxy.spoil = fault("chores")
    assert [message.message_id for message in rig.read("chores")] == ["a", "b"]


@on_kafka
def test_a_question_about_a_time_that_got_no_answer_is_not_taken_for_no_records(rig, proxy):
    rig.send(chore("a"))
    turns = iter([False, True])  # The end is answered, and the time is not.
    proxy.spoil = lambda _, response: None if next(turns, False) else response
    start = rig.reader.before(datetime.now(UTC) - timedelta(hours=1), "chores")
    assert [
        each.message.message_id for each in rig.reader.follow("chores", after=start, to_the_end=True)
    ] == ["a"]


@on_kafka
def test_tables_that_are_behind_the_group_are_refused_and_nothing_is_repeated(rig):
    handle(rig, "a")
    admin, tables = AdminClient(rig.settings.client_config()), rig.settings.table_topic("clerk")
    admin.delete_topics([tables])[tables].result(30)
    wait_until(lambda: tables not in admin.list_topics(timeout=10).topics)
    create_topics(rig.settings, [CLERK], CATALOGUE)
    rig.send(chore("b"))
    assert "clerk.tables, partition 0, is empty, though clerk has written to" in failure_of(rig.settings)
    Transactions(rig.settings, "another task", lambda: None).commit([Outgoing(tables, 0, MARKER, None)])
    assert "have come to offset 0 of" in failure_of(rig.settings)
    assert causes(rig.read()) == ["a"]


@on_kafka
def test_without_group_offsets_a_worker_seeks_to_its_tables_progress(rig, monkeypatch):
    rig.writer.send_all(chore(str(n), "count", "x" * 800_000) for n in range(40))
    with serving(rig.settings):
        rig.until("39")
    admin, group = AdminClient(rig.settings.client_config()), rig.settings.prefixed("clerk")
    admin.delete_consumer_groups([group])[group].result(30)
    fetched, begin = [], Session.__init__

    def begin_and_watch(session, wiring, partition, feed, inbox, *more):
        put = inbox.put
        inbox.put = lambda each: fetched.extend(record.offset for record in each.records) or put(each)
        begin(session, wiring, partition, feed, inbox, *more)

    monkeypatch.setattr(Session, "__init__", begin_and_watch)
    rig.send(chore("last"))
    with serving(rig.settings):
        assert rig.until("last")[-1].number == 41
    assert (41 in fetched, 30 in fetched) == (True, False)


@on_kafka
def test_an_input_with_nothing_after_the_tables_progress_holds_no_other_up(rig, monkeypatch):
    rig.send(bell("ring"))
    with serving(rig.settings):
        rig.until("ring")
    deliver = PartitionTask.deliver

    def deliver_after_an_empty_fetch(task, fetched):
        """As when a group has no offsets, and the consumer reports its position before any record."""
        deliver(task, replace(fetched, start=0, end=0, records=()))
        deliver(task, fetched)

    monkeypatch.setattr(PartitionTask, "deliver", deliver_after_an_empty_fetch)
    rig.send(chore("next"))
    with serving(rig.settings):
        assert causes(rig.until("next")) == ["ring", "next"]


def end_by(answers):
    """Broker 1 is taken for the leader. Each of the three gives its end, or None if it is down."""

    async def send(broker, request, group):
        if answers[broker - 1] is None:
            raise KafkaConnectionError
        return SimpleNamespace(topics=[("bids", [(0, 0, -1, answers[broker - 1])])])

    layout = SimpleNamespace(leader=1, replicas=[1, 2, 3])
    cluster = SimpleNamespace(_partitions={"bids": {0: layout}}, broker_metadata=bool)
    client = SimpleNamespace(cluster=cluster, send=send, force_metadata_update=lambda: None)
    return asyncio.run(LogEnds(client).of(["bids"], 0))


@pytest.mark.parametrize(
    ("answers", "end"),
    [
        ((0, 7, 7), {"bids": 7}),
        ((3, None, 7), {"bids": 7}),
        ((9, 7, None), {"bids": 9}),
        ((3, None, None), None),
        ((None, 7, 7), None),
        ((-1, 7, 7), None),
    ],
)
def test_the_gate_waits_for_the_furthest_end_of_the_leader_and_half_the_replicas(answers, end):
    assert end_by(answers) == end
