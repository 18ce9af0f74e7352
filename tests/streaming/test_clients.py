"""Settings, topic administration, and the writer and reader."""

import socket

import pytest
from confluent_kafka import KafkaError, KafkaException, Producer

from czca.streaming.admin import topics as admin
from czca.streaming.admin.topics import TopicMismatch, create_topics
from czca.streaming.client.access import BrokerUnavailable, reaching
from czca.streaming.client.reader import Reader, Received
from czca.streaming.client.settings import USUAL_REGIONS, KafkaSettings
from czca.streaming.client.writer import Writer
from tests.support.toys import CATALOGUE, Bell, Chore
from tests.support.workers import own_settings


def test_by_default_each_region_has_a_partition_to_itself():
    assert len({KafkaSettings().partition_of(region) for region in USUAL_REGIONS}) == 9


def test_regions_land_where_a_murmur2_producer_puts_them(kafka):
    settings = own_settings(kafka, partitions=7)
    create_topics(settings, [], CATALOGUE)
    producer, landed = Producer(settings.client_config() | {"partitioner": "murmur2"}), {}
    for region in USUAL_REGIONS:
        producer.produce(
            settings.prefixed("bells"),
            key=region,
            on_delivery=lambda _, record: landed.update({record.key().decode(): record.partition()}),
        )
    producer.flush(30)
    assert landed == {region: settings.partition_of(region) for region in USUAL_REGIONS}


def test_what_is_sent_is_read_whole_with_its_append_time(kafka):
    settings = own_settings(kafka)
    create_topics(settings, [], CATALOGUE)
    large = Chore(message_id="large", region="core", words=("x" * 1000,) * 2500)
    messages = [large, Chore(message_id="small", region="core")]
    times = Writer(settings, CATALOGUE).send_all(messages)
    assert Reader(settings, CATALOGUE).read("bells", "chores") == [
        Received("chores", message, time) for message, time in zip(messages, times, strict=True)
    ]


def test_topics_must_exist_and_have_the_partitions_that_the_settings_say(kafka):
    settings, bell = own_settings(kafka), Bell(message_id="a", region="core")
    with pytest.raises(TopicMismatch, match="There is no topic"):
        Writer(settings, CATALOGUE).send(bell)
    create_topics(settings, [], CATALOGUE)
    other = settings.model_copy(update={"partitions": 3})
    with pytest.raises(TopicMismatch, match="has 2 partitions, but the settings say 3"):
        create_topics(other, [], CATALOGUE)
    with pytest.raises(TopicMismatch, match="has 2 partitions"):
        Writer(other, CATALOGUE).send(bell)


def test_a_broker_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(admin, "PATIENCE_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings = own_settings(f"127.0.0.1:{deaf.getsockname()[1]}")
        for attempt in [
            lambda: create_topics(settings, [], CATALOGUE),
            lambda: Writer(settings, CATALOGUE).send(Bell(message_id="a", region="core")),
            lambda: Reader(settings, CATALOGUE).read("bells"),
        ]:
            with pytest.raises(BrokerUnavailable, match=settings.broker):
                attempt()


@pytest.mark.parametrize("name", ["_DESTROY_BROKER", "NOT_CONTROLLER", "COORDINATOR_LOAD_IN_PROGRESS"])
def test_what_a_restarting_cluster_answers_counts_as_an_outage(name):
    with pytest.raises(BrokerUnavailable), reaching(KafkaSettings(broker="127.0.0.1:1")):
        raise KafkaException(KafkaError(getattr(KafkaError, name)))
