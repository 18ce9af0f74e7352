"""Every kind of bad message, sent into one live auction on Apache Kafka."""

import json
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from confluent_kafka import Producer

from czca.market.periods import Period
from czca.market.rules.cooperation import PrequalifiedVolume
from czca.market.rules.rulebook import Method
from czca.messages.auctions import AuctionResult
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer
from tests.support import market_day as day
from tests.support.lives import CODEC
from tests.support.market_day import AFRR_UP, DAY, REGION, bid
from tests.support.memory import MemoryHost
from tests.support.schedules import SOUND, declared
from tests.support.workers import Workers, own_settings, wait_until

CZCA = Path(sys.executable).with_name("czca")
KEY = REGION.encode()
LISTED = tuple(PrequalifiedVolume(each.bsp, each.zone, *AFRR_UP, 150) for each in day.both_bids())


def cheap(bid_id="cheap", **more):
    """It would change the result."""
    return bid(bid_id, **{"mw": 10, "price": 1} | more)


def document(*bids, **more):
    return day.submission(*bids, **{"document_id": "other"} | more)


def undecodable(settings):
    """Value, key, partition, and a word of the dead letter's reason."""
    good, here = CODEC.encode(document(cheap())), settings.partition_of(REGION)
    gigabytes = b"\x80\x80\x80\x80\x20"
    price = b"\x02\x64"  # 1.00 as one byte of cents. A decimal has no NaN, so one can only come as text.
    assert good.count(price) == 1
    values = [
        (json.dumps({"price": float("nan")}).encode(), "single-object"),
        (good.replace(price, b"\x00"), "not a number"),
        (good[:2] + bytes(8) + good[10:], "fingerprint"),
        (CODEC.encode(day.closing()), "does not belong"),
        (good[:-9], ""),
        (b"", "empty"),
        (None, "empty"),
        (good[:10] + gigabytes + good[11:], ""),
        (CODEC.encode(document())[:-2] + gigabytes, ""),
    ]
    long = next(n for n in (c * 520_000 for c in "abcdefgh") if settings.partition_of(n) == here)
    return [
        *((value, KEY, here, reason) for value, reason in values),
        (good, b"core", here, "key must be"),
        (good, KEY, 1 - here, "belongs on partition"),
        (CODEC.encode(replace(document(), region=long)), long.encode(), here, "region"),
    ]


def senseless():
    """Each with a word of its rejection."""
    long_period = Period.of_days(DAY, DAY + timedelta(days=366), 60)
    return [
        (document(cheap(zone="FI")), "zones"),
        (document(cheap(), auction_id="unknown"), "No auction"),
        (document(cheap("a", parent_bid_id="b"), cheap("b", parent_bid_id="a")), "parent"),
        (document(cheap(mw=51)), "prequalified for 150"),
        (document(cheap(bsp="Stranger")), "not prequalified"),
        (document(*(cheap(f"{n:x>200}") for n in range(5000))), "prequalified for 150"),  # in two records
        (document(cheap("x" * 201)), "200"),
        (document(cheap(), bsp="Gasturbine"), "document's own"),
        (document(cheap(parent_bid_id="gas-1")), "parent"),
        (day.tso(replace(day.INPUTS, demand=(day.demand(-1),)), revision=2), "negative"),
        (day.opening("b", replace(day.RULES, method=Method.ECONOMIC_EFFICIENCY), long_period), "366"),
    ]


@pytest.mark.slow
def test_an_auction_clears_as_if_no_bad_message_had_come(kafka, tmp_path):
    good = declared(replace(SOUND, prequalified=LISTED)), *day.up_to_the_gate(rules=SOUND.rules)
    closing, undisturbed = day.closing(), MemoryHost(*PROCESSORS.values())
    undisturbed.send(*good, closing)

    settings = own_settings(kafka, partitions=2)
    create_topics(settings, PROCESSORS.values())
    writer, reader = Writer(settings), Reader(settings)
    producer = Producer(settings.client_config() | {"message.max.bytes": 2_000_000})
    records, messages = undecodable(settings), senseless()
    with Workers(settings, tmp_path) as workers:
        worker = workers.run([CZCA, "serve", "intake", "forecast", "auction"])
        for message in good:
            writer.send(message)
        for value, key, partition, _ in records:
            producer.produce(settings.prefixed("bid-submissions"), value, key, partition=partition)
        assert producer.flush(30) == 0
        writer.send_all(message for message, _ in messages)
        writer.send(closing)
        (outcome,) = wait_until(lambda: reader.read("auction-results"), 120)
        wait_until(lambda: len(reader.read("dead-letters")) >= len(records))
        assert worker.process.poll() is None

    assert outcome.message == undisturbed.messages(AuctionResult)[0]
    letters = {(m.value or None, m.key, m.partition): m.reason for m in _read(reader, "dead-letters")}
    for value, key, partition, reason in records:
        assert reason in letters[value or None, key, partition]
    answers = [answer for answer in _read(reader, "acknowledgements") if not answer.accepted]
    cures = [answer.reasons[0] for answer in answers if answer.reasons[0].endswith("send it again.")]
    assert sorted("murmur2" in cure for cure in cures) == [False, True]  # The key, and the partition.
    answers = {answer.caused_by: answer for answer in answers}
    for message, reason in messages:
        assert not answers[message.message_id].accepted
        assert reason in " ".join(answers[message.message_id].reasons)


def _read(reader, topic):
    return [each.message for each in reader.read(topic)]
