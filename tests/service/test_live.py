"""`czca serve` on Apache Kafka, stopped and killed at the worst moments."""

import contextlib
import sys
import time
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from confluent_kafka import Producer

from czca.clearing.methods import clear
from czca.market.result import ProvisionalAllocation
from czca.market.rules.rulebook import Coupling, Method
from czca.messages.auctions import CouplingAnswer
from czca.processors.registry import PROCESSORS
from czca.service.demo.synthetic_day import synthetic_day
from czca.service.replay.documents import script_of
from czca.streaming.admin.topics import create_topics
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer
from tests.support.market_day import (
    AFRR_UP,
    REGION,
    RULES,
    bid,
    closing,
    hour,
    opening,
    submission,
    tso,
    up_to_the_gate,
)
from tests.support.processes import descendants
from tests.support.workers import Workers, own_settings, wait_until

CZCA = Path(sys.executable).with_name("czca")

pytestmark = pytest.mark.slow


class Market:
    def __init__(self, workers):
        self._workers, self.settings = workers, workers.settings
        create_topics(self.settings, PROCESSORS.values())
        self.writer, self.reader = Writer(self.settings), Reader(self.settings)

    def serve(self, *processors, **settings):
        return self._workers.run([CZCA, "serve", *processors], **settings)

    def send(self, *messages):
        return [self.writer.send(message) for message in messages]

    def read(self, topic):
        return [received.message for received in self.reader.read(topic)]

    def wait_for(self, topic, count=1):
        deadline = time.monotonic() + 90
        following = self.reader.follow(topic, stop=lambda: time.monotonic() > deadline)
        found = [next(following).message for _ in range(count)]
        following.close()
        return found


@pytest.fixture
def market(kafka, tmp_path):
    with Workers(own_settings(kafka, partitions=1), tmp_path) as workers:
        yield Market(workers)


def test_the_gate_is_fair_though_intake_is_stopped_across_its_closure(market):
    market.serve("forecast", "auction", "firmness", "publication", worker_id="rest")
    intake = market.serve("intake")
    market.send(opening("warm-up"))
    market.wait_for("acknowledgements")
    assert intake.stop() == 0

    closure = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=4)
    before, after = submission(bid("before")), submission(bid("after"), document_id="e")
    market.send(opening(closes_at=closure), tso())
    time.sleep(max(0, (closure - datetime.now(UTC)).total_seconds() - 1.5))
    assert market.send(before)[0] < closure
    wait_until(lambda: datetime.now(UTC) > closure)
    market.send(after, closing())

    market.serve("intake")
    (outcome,) = market.wait_for("auction-results")
    answers = {answer.caused_by: answer for answer in market.read("acknowledgements")}
    assert [row.bid_id for row in outcome.result.bids] == ["before"]
    assert answers[before.message_id].accepted
    assert "Too late" in answers[after.message_id].reasons[0]


def test_revisions_withdrawals_and_repeats_around_an_undecodable_record(market):
    kept, withdrawn = submission(bid("kept", mw=10)), submission(bid("withdrawn"), document_id="e")
    market.send(opening(), tso(), kept, withdrawn)
    producer = Producer(market.settings.client_config())
    producer.produce(market.settings.prefixed("bid-submissions"), b"not Avro", REGION.encode())
    assert producer.flush(10) == 0
    revised, empty = submission(bid("kept", mw=30), revision=2), submission(document_id="e", revision=2)
    market.send(revised, empty, kept, withdrawn, closing())

    market.serve()
    (notice,) = market.wait_for("bsp-notices")
    assert [(row.bid_id, row.accepted_mw) for row in notice.bids] == [("kept", 30)]
    assert [answer.accepted for answer in market.read("acknowledgements")] == [True] * 9
    assert [(letter.topic, letter.value) for letter in market.read("dead-letters")] == [
        ("bid-submissions", b"not Avro")
    ]


def test_two_gates_that_close_in_one_millisecond_share_the_limit(market):
    names = [f"auction-{number}" for number in range(4)]
    for name in names:
        market.send(*up_to_the_gate(name, replace(RULES, name=name), bids=(bid(mw=25),)))
    times = market.writer.send_all([closing(name) for name in reversed(names)])
    assert len(set(times)) < len(names)

    market.serve()
    outcomes = market.wait_for("auction-results", len(names))
    held_mw = {each.auction_id: sum(row.allocated_mw for row in each.result.allocations) for each in outcomes}
    assert [held_mw[name] for name in reversed(names)] == [25, 25, 10, 0]


@pytest.mark.skipif(sys.platform != "linux", reason="It finds the solver through /proc.")
def test_kills_during_intake_and_the_solve_leave_one_answer_each_and_one_result(market):
    case = synthetic_day()
    script = script_of(case, REGION, "a")
    start, end = case.period.interval(0)
    offered = [
        submission(*(replace(bid(f"{n}-{i}"), start=start, end=end) for i in range(100)), document_id=str(n))
        for n in range(300)
    ]
    withdrawn = [submission(document_id=each.document_id, revision=2) for each in offered]
    sent = [script.opening, *script.inputs, *offered, *withdrawn]
    market.writer.send(script.opening)
    market.writer.send_all(sent[1:])
    worker = market.serve()
    market.wait_for("acknowledgements", len(script.inputs) + 2)
    worker.kill()
    killed_at = datetime.now(UTC)

    worker = market.serve()
    market.wait_for("acknowledgements", len(sent))
    assert max(each.appended_at for each in market.reader.read("acknowledgements")) > killed_at
    market.send(*script.closings)
    wait_until(lambda: solving(worker))
    worker.kill()
    assert not market.read("auction-results")

    market.serve()
    market.wait_for("publications", 3)
    (outcome,) = market.read("auction-results")
    assert outcome.result == clear(case)
    answered = Counter(answer.caused_by for answer in market.read("acknowledgements"))
    assert answered == Counter(message.message_id for message in (*sent, *script.closings))
    assert len(market.read("publications")) == 3  # its terms, its result and its procured bids


def solving(worker):
    """Only the auction's child process loads HiGHS."""
    for pid in descendants(worker.process.pid):
        with contextlib.suppress(OSError):
            if "highs" in Path(f"/proc/{pid}/maps").read_text():
                return True
    return False


def test_an_outside_operator_is_asked_on_one_topic_and_answers_on_another(market):
    rules = replace(RULES, method=Method.CO_OPTIMISED, coupling=Coupling.OUTSIDE)
    market.send(*up_to_the_gate(rules=rules), closing())
    market.serve()
    (request,) = market.wait_for("coupling-requests")
    assert {row.limit_mw for row in request.inputs.limits} == {600}

    for mw in (601, 70):
        row = ProvisionalAllocation("SE4", "DK2", *AFRR_UP, *hour(), mw, Decimal(2))
        market.send(
            CouplingAnswer(message_id=f"answer-{mw}", region=REGION, auction_id="a", allocations=(row,))
        )
    (outcome,) = market.wait_for("auction-results")
    assert {row.bid_id: row.accepted_mw for row in outcome.result.bids} == {"wind-1": 70, "gas-1": 30}
