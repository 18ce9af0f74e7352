"""Upgrades of a running market, by the steps of docs/how-to/upgrading.md."""

import os
import subprocess
from collections import Counter
from dataclasses import replace
from itertools import count

import pytest
from confluent_kafka import Producer

import czca as api
from tests.support import market_day as day
from tests.support.versions import TODAY, released, synthetic_next
from tests.support.workers import ROOT, Workers, environment_of, own_settings, wait_until

pytestmark = pytest.mark.slow

CASE = ROOT / "tests/cases/01-exchange"
OLD_OPERATOR = f"""
from czca.cli.main import main

def czca(*arguments):
    try:
        main(arguments)
    except SystemExit as end:
        assert not end.code, arguments

for auction, region in (("earlier", "nordic"), ("open", "hansa")):
    czca("open", "{CASE}", "--region", region, "--auction", auction)
    czca("send", "bids", "{CASE}/bids.csv", "--auction", auction)
    for kind in ("demand", "capacity", "energy_values"):
        czca("send", kind, f"{CASE}/{{kind}}.csv", "--auction", auction, "--sender", "Energinet")
czca("close", "earlier")
"""
OLD_GATEWAY = """
import itertools, pathlib, czca
from datetime import UTC, datetime
from decimal import Decimal

client, hour = czca.Client(), [datetime(2026, 6, 10, hour, tzinfo=UTC) for hour in (8, 9)]
for batch in itertools.takewhile(lambda _: not pathlib.Path("enough").exists(), itertools.count()):
    names = [f"{batch}-{number}" for number in range(20)]
    terms = "Vindkraft", "SE4", czca.Product.AFRR, czca.Direction.UP, *hour, 1, Decimal(30)
    head = dict(region="hansa", auction_id="open", bsp="Vindkraft", revision=1)
    documents = [
        czca.BidSubmission(**head, message_id=name, document_id=name, bids=(czca.Bid(name, *terms),))
        for name in names
    ]
    assert all(answer.accepted for answer in client.send_all(documents, timeout_s=120))
    print(*names, sep="\\n", flush=True)
"""
NOTE = """
import czca
from czca.messages.actions import Note

print(czca.Client().send(Note(message_id="note", region="hansa", actor="desk-1", auction_id="a")))
"""
EARLY_NOTE = """
from czca.messages.actions import Note
from czca.streaming.catalogue import load_codec

print(load_codec().encode(Note(message_id="early", region="hansa", actor="desk-1", auction_id="a")).hex())
"""


def run(settings, command):
    done = subprocess.run(
        command, env=os.environ | environment_of(settings), capture_output=True, text=True, timeout=120
    )
    return done.returncode, done.stdout + done.stderr


def client_of(settings, monkeypatch):
    for name, value in environment_of(settings).items():
        monkeypatch.setenv(name, value)
    return api.Client()


def messages(client, topic):
    return [received.message for received in client.read(topic)]


@pytest.mark.timeout(400)
def test_a_market_under_load_is_upgraded_from_the_released_commit(kafka, tmp_path, monkeypatch):
    old, settings = released(tmp_path / "old"), own_settings(kafka, partitions=1)
    with Workers(settings, tmp_path) as workers:
        serving = workers.run(old.command("serve")).wait_ready("Serving")
        status, said = run(settings, [old.python, "-c", OLD_OPERATOR])
        assert status == 0, said
        gateway = workers.run([old.python, "-c", OLD_GATEWAY])

        def more_are_accepted():
            before = len(gateway.output)
            wait_until(lambda: len(gateway.output) > before or gateway.process.poll() is not None)

        more_are_accepted()
        assert run(settings, [*TODAY, "topics", "--create"])[0] == 0
        more_are_accepted()
        assert serving.stop() == 0
        assert run(settings, [*TODAY, "archive", "--out", tmp_path / "before"])[0] == 0
        workers.run([*TODAY, "serve"]).wait_ready("Serving")
        for _ in range(2):
            more_are_accepted()
        (tmp_path / "enough").touch()
        assert gateway.process.wait(60) == 0, gateway.output
        assert run(settings, [*TODAY, "close", "open"])[0] == 0

        client, sent = client_of(settings, monkeypatch), gateway.output.split()
        wait_until(lambda: len(messages(client, "settlements")) >= 2)
        answers = Counter(
            each.caused_by for each in messages(client, "acknowledgements") if each.sender == "Vindkraft"
        )
        assert answers == Counter(sent)
        earlier, result = (each.result for each in messages(client, "auction-results"))
        assert sorted(row.bid_id for row in result.bids) == sorted(["b1", "b2", *sent])
        assert earlier.allocations == result.allocations == api.clear(api.read_case(CASE)).allocations
        booked = messages(client, "settlements")
        assert [each.auction_id for each in booked] == ["earlier", "open"]
        assert [line.amount for line in booked[0].lines] == [line.amount for line in booked[1].lines]
        assert messages(client, "dead-letters") == []


@pytest.mark.timeout(400)
def test_the_next_version_runs_beside_this_one_and_can_be_rolled_back_until_its_switch(
    kafka, tmp_path, monkeypatch
):
    new, settings = synthetic_next(tmp_path / "next"), own_settings(kafka, partitions=2, session_timeout_s=6)
    regions = {settings.partition_of(name): name for name in ("core", "nordic", "hansa")}.values()
    assert len(regions) == 2
    client, revisions = client_of(settings, monkeypatch), count(1)

    def bids_are_accepted():
        """By today's client, which reads only today's schemas."""
        revision = next(revisions)
        documents = (replace(day.submission(day.bid(), revision=revision), region=name) for name in regions)
        assert all(answer.accepted for answer in client.send_all(documents))

    with Workers(settings, tmp_path) as workers:
        assert run(settings, [*TODAY, "topics", "--create"])[0] == 0
        today = workers.run([*TODAY, "serve", "intake"]).wait_ready("Serving")
        client.send_all(replace(day.opening(), region=name) for name in {*regions, "hansa"})

        assert run(settings, new.command("topics", "--create"))[0] == 0
        upgraded = workers.run(new.command("serve", "intake"), worker_id="b").wait_ready("Serving")
        bids_are_accepted()
        assert ["Handled BidSubmission" in each.output for each in (today, upgraded)] == [True, True]
        assert "--switch-on" in run(settings, [new.python, "-c", NOTE])[1]
        status, said = run(settings, new.command("upgrade", "--switch-on"))
        assert (status, "Upgrade these workers first: a." in said) == (1, True)

        assert (
            upgraded.stop() == 0
        )  # The rollback: today's worker takes over the tables that the other wrote.
        bids_are_accepted()

        # A gateway that runs ahead of the switch holds today's worker up, and is refused by the next.
        producer, topic = Producer(settings.client_config()), settings.prefixed("operator-actions")
        early = bytes.fromhex(run(settings, [new.python, "-c", EARLY_NOTE])[1])
        for value in (b"\xc3\x01" + bytes(20), early):
            producer.produce(topic, value, b"hansa", partition=settings.partition_of("hansa"))
        assert producer.flush(30) == 0
        (alert,) = wait_until(lambda: messages(client, "alerts"))
        assert (alert.kind, alert.region, "czca next-" in alert.text) == ("upgrade_needed", "hansa", True)
        assert "offset 1," in alert.text  # The record that no version has announced held nothing up.
        assert today.stop() == 0

        upgraded = workers.run(new.command("serve", "intake")).wait_ready("Serving")
        bids_are_accepted()
        assert run(settings, new.command("upgrade", "--switch-on"))[0] == 0
        status, said = run(settings, [new.python, "-c", NOTE])
        assert (status, "desk='next'" in said) == (0, True), said
        assert upgraded.output.count("Handled Note") == 1
        assert upgraded.stop() == 0

        status, said = run(settings, [*TODAY, "serve", "intake"])
        assert (status, "only that or a later one can serve" in said) == (3, True)
