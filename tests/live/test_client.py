"""The Python client, against a service on Apache Kafka."""

from dataclasses import replace
from decimal import Decimal

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient

import czca
from czca.market.inputs.rows import EnergyOrder, Side
from czca.streaming.admin.topics import create_topics
from czca.streaming.catalogue import load_codec
from czca.streaming.client import writer
from czca.streaming.client.reader import Reader
from tests.support.market_day import bid, hour, opening, sdac, submission
from tests.support.workers import own_settings

pytestmark = [pytest.mark.slow, pytest.mark.kafka]


def test_an_old_answer_is_not_taken_for_the_new_one(live, region):
    client, bids = czca.Client(), replace(submission(bid()), region=region)
    assert "No auction" in client.send(bids).reasons[0]
    assert client.send(replace(opening(), region=region)).accepted
    assert client.send(bids).accepted
    (gate,) = client.auctions(region=region)
    assert (gate.auction_id, gate.state) == ("a", czca.GateState.OPEN)


def test_the_answer_to_other_content_under_the_same_id_is_not_taken(live, region, monkeypatch):
    client, first = czca.Client(), replace(submission(bid()), region=region)
    client.send(replace(opening(), region=region))
    send_all = writer.Writer.send_all
    monkeypatch.setattr(writer.Writer, "send_all", lambda self, sent: send_all(self, [first, *sent]))
    answer = client.send(replace(first, bids=(bid(mw=1),)))
    assert "revision 1 was accepted, with other content" in answer.reasons[0]


def test_without_a_service_the_sender_learns_that_its_message_is_stored(secured, point_at):
    settings = point_at(own_settings(secured.admin, partitions=1))
    with pytest.raises(czca.TopicMismatch):
        czca.Client().send(opening())
    topics = AdminClient(settings.client_config()).list_topics(timeout=30).topics
    assert not [name for name in topics if name.startswith(settings.topic_prefix)]

    create_topics(settings)
    with pytest.raises(czca.NoAnswer, match=r"stored what you sent.*send the same again"):
        czca.Client().send(sent := opening(), timeout_s=0.2)
    assert [received.message for received in czca.Client().read("gate-events")] == [sent]

    # The parts of two senders' messages may lie between each other.
    orders = tuple(
        EnergyOrder(f"{n:0200}", "SE4", Side.SELL, *hour(), Decimal(1), Decimal(1)) for n in range(4500)
    )
    large = [sdac(orders=orders), sdac(orders=orders[::-1])]
    producer = Producer(settings.client_config())
    parts = [load_codec().encode_parts(message) for message in large]
    assert len(parts[0]) == 2
    for pair in zip(*parts, strict=True):
        for part in pair:
            producer.produce(settings.prefixed("sdac-results"), part, large[0].region.encode())
    assert producer.flush(30) == 0
    assert [received.message for received in Reader(settings).read("sdac-results")] == large
    inside = {(settings.prefixed("sdac-results"), 0): 1}
    rest = Reader(settings).follow("sdac-results", after=inside, to_the_end=True)
    assert [received.message for received in rest] == large[1:]
