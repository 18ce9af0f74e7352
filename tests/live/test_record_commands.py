"""czca statement, audit and alerts on Apache Kafka, each with the least rights."""

import csv
import json
from dataclasses import replace
from decimal import Decimal

import pytest
from confluent_kafka import Producer

from czca.market.settlement.lines import ManualLine
from czca.messages.scheduling import ClockTick
from czca.service.client import Client
from czca.streaming.client.writer import Writer
from tests.support.cases import interval
from tests.support.delivery import auction, exchange, time
from tests.support.repairs import EVE, with_demand
from tests.support.workers import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.kafka]


@pytest.fixture
def admin(live):
    return Client(live.broker, topic_prefix=live.topic_prefix)


@pytest.fixture
def tick(live, admin, region):
    def move_to(moment):
        Writer(live).send(
            ClockTick(message_id=f"{moment.now}", region=region, seed=0, simulated_time=moment.now)
        )
        wait_until(lambda: moment.now in [e.message.now for e in admin.read("market-time", region=region)])

    return move_to


@pytest.fixture
def run(act_as, czca, region):
    def as_party(party, *arguments, status=0):
        act_as(party)
        found, out, err = czca(*arguments, "--region", region)
        assert found == status, out + err
        return out, err

    return as_party


@pytest.fixture
def short(admin, region, tick):
    """An auction in which DK2 lacks 80 MW."""
    tick(EVE)
    for message in auction(with_demand(exchange(), "DK2", 580)):
        assert admin.send(replace(message, region=region)).accepted
    wait_until(
        lambda: all(list(admin.read(topic, region=region)) for topic in ("settlements", "bsp-notices"))
    )


def test_a_critical_alert_fails_the_list_until_somebody_takes_it_and_the_audit_says_who(
    live, region, short, run
):
    out, err = run("auditor", "alerts", "--json", "--kind", "shortfall", status=1)
    name = json.loads(out)["id"]
    assert "Open critical alerts: 1." in err
    assert "1 not listed" in run("operator", "alerts", "--severity", "info", status=1)[1]
    run("auditor", "alerts", name, "--acknowledge", status=3)
    run("operator", "alerts", name, "--resolve", status=2)
    assert "no alert 'x'" in run("operator", "alerts", name, "x", "--acknowledge", status=2)[1]
    run("operator", "alerts", name, "--acknowledge", "--actor", "first operator")
    assert "acknowledged by first operator" in run("operator", "alerts")[0]
    resolution = name, "--resolve", "--reason", "Bought elsewhere.", "--actor", "second operator"
    run("operator", "alerts", *resolution)
    assert "resolved already" in run("operator", "alerts", *resolution, status=1)[1]
    assert name not in run("operator", "alerts")[0]
    assert "resolved by second operator" in run("operator", "alerts", "--all")[0]

    producer, topic = Producer(live.client_config()), live.prefixed("bid-submissions")
    producer.produce(topic, b"no Avro", region.encode(), live.partition_of(region))
    assert producer.flush(30) == 0
    events = [json.loads(line) for line in run("auditor", "audit", "a", "--json")[0].splitlines()]
    assert [(e["actor"], e["answer"]) for e in events if e["event"] == "resolve"] == [
        ("second operator", "accepted"),
        ("second operator", "refused"),
    ]
    assert "Cleared by czca " in run("auditor", "audit", "a")[0]
    own, _ = run("auditor", "audit", "a", "--bsp", "SE4-bsp")
    assert ("400 MW awarded" in own, "DK2-bsp" in own) == (True, False)
    assert "Check the name" in run("auditor", "audit", "a", "--bsp", "SE4-bps")[1]


def test_a_statement_is_a_draft_until_its_month_is_over_and_then_gets_notes(
    admin, region, short, run, tick, tmp_path
):
    month = "statement", "--month", "2026-06"
    out, err = run("tso", *month, "--party", "SE4-bsp")
    assert ("DRAFT" in out, "2,000.00" in out, "may still change" in err) == (True, True, True)
    tick(time(days=21))
    wait_until(lambda: list(admin.read("statements", region=region)))
    line = ManualLine("SE4-bsp", "TSO of SE4", Decimal(10), *interval(), "=A test failed.")
    assert admin.book_line(region, line, actor="first operator").accepted
    assert "not yet issued, to no. 2" in run("operator", *month)[0]
    tick(time(1, days=21))
    wait_until(lambda: len(list(admin.read("statements", region=region))) == 6)
    run("auditor", *month, "--out", folder := tmp_path / "june")
    assert len(list(folder.glob("*.xlsx"))) == 6
    files = sorted(folder.glob("*SE4-bsp*.csv"))
    rows = [row for path in files for row in csv.DictReader(path.read_text().splitlines())]
    assert [(row["kind"], row["number"], row["amount"]) for row in rows] == [
        ("debit_note", "5", "-10.00"),
        ("statement", "2", "2000.00"),
    ]
    assert "not empty" in run("auditor", *month, "--out", folder, status=2)[1]
    assert "Nothing is booked for 'nobody'" in run("tso", *month, "--party", "nobody", status=2)[1]
