"""Kafka cannot take partitions away again, so a topic that gained some must stay usable."""

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewPartitions

from czca.streaming.admin.topics import TopicMismatch, create_missing, inspect_topics, layout_of
from czca.streaming.catalogue import load_codec
from tests.support.rig import Rig, causes, chore, failure_of, serving
from tests.support.toys import CATALOGUE, CLERK, PARROT
from tests.support.workers import Workers, own_settings, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def rig(kafka):
    rig = Rig(Workers(own_settings(kafka, partitions=2), None))
    rig.send(chore("before", region="nordic"))
    with serving(rig.settings):
        rig.until("before")
    return rig


def layout(settings):
    return layout_of(settings, CATALOGUE.topics, [CLERK, PARROT])


def grow(settings, names, count=5):
    admin = AdminClient(settings.client_config())
    for answer in admin.create_partitions([NewPartitions(name, count) for name in names]).values():
        answer.result(30)
    wait_until(lambda: all(len(admin.list_topics().topics[name].partitions) == count for name in names))


def goes_on(settings, name):
    rig = Rig(Workers(settings, None))
    rig.send(chore(name, region="nordic"))
    with serving(settings):
        return [receipt.number for receipt in rig.until(name)]


def test_regions_keep_their_partitions_and_a_record_on_a_new_one_is_one_dead_letter(rig):
    chores = rig.settings.prefixed("chores")
    grow(rig.settings, [chores])
    (difference,) = inspect_topics(rig.settings, layout(rig.settings)).differences
    assert ("only the first 2 hold regions" in difference.text, difference.unsafe) == (True, False)
    producer = Producer(rig.settings.client_config())
    for count in (1, 2):
        producer.produce(chores, load_codec(CATALOGUE).encode(chore("astray")), b"core", partition=4)
        assert producer.flush(30) == 0
        with serving(rig.settings):
            wait_until(lambda count=count: len(rig.read("dead-letters")) >= count)
    assert goes_on(rig.settings, "after") == [1, 2]
    assert [letter.message_id for letter in rig.read("dead-letters")] == ["chores/4/0", "chores/4/1"]
    assert causes(rig.read()) == ["before", "after"]


def test_when_all_topics_have_grown_only_the_first_count_is_taken(rig):
    grow(rig.settings, list(layout(rig.settings)))
    with pytest.raises(TopicMismatch, match="CZCA_ADDED_PARTITIONS=true"):
        rig.read()
    raised = rig.settings.model_copy(update={"partitions": 5})
    assert raised.partition_of("nordic") != rig.settings.partition_of("nordic")
    assert "Set CZCA_PARTITIONS=2 and CZCA_ADDED_PARTITIONS=true" in failure_of(raised)
    advised = rig.settings.model_copy(update={"added_partitions": True})
    assert inspect_topics(advised, layout(advised)).differences == []
    assert goes_on(advised, "after") == [1, 2]

    producer = Producer(rig.settings.client_config())
    for processor in (CLERK, PARROT):  # The tables of 0.1.0 have no start record.
        producer.produce(rig.settings.table_topic(processor.name), None, b"start", partition=0)
    assert producer.flush(30) == 0
    rig.writer.send(chore("wakes the old partition", region="nordic"))
    assert "now belongs on another partition" in failure_of(raised)


def test_no_topic_is_created_beside_those_of_another_count(rig):
    wrong = rig.settings.model_copy(update={"partitions": 1})
    assert create_missing(wrong, layout(wrong) | {wrong.prefixed("new"): {}}) == []
