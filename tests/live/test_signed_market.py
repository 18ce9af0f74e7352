"""A market that requires signatures, on Apache Kafka with authentication and ACLs. The tests run in order."""

import json
import sys
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pytest
from confluent_kafka import Producer

import czca as api
from czca.formats.toml_files import toml_text
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.acls import acls_of, apply_acls, parties_of
from czca.streaming.admin.topics import create_topics
from czca.streaming.client.records import records_of
from tests.support import market_day as day
from tests.support.lives import CODEC
from tests.support.memory import CATALOGUE
from tests.support.parties import KEYS, PARTIES, VINDKRAFT_EIC, key_file, messages_by_sender
from tests.support.secured import secured_kafka
from tests.support.workers import Workers, environment_of, own_settings, wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.slow]

CZCA = Path(sys.executable).with_name("czca")
WHY = ("--reason", "A test.")
KAFKA_PARTY = {"bsp": "gateway", "service": "worker"}
BIDS = "bid_id,bsp,zone,product,direction,start,end,volume_mw,price\nwind-1,{},SE4,aFRR,up,{},{},{},5\n"


class Market:
    def __init__(self, broker, folder):
        self._broker, self.folder = broker, folder
        admin = own_settings(broker.admin, topic_prefix="czca", partitions=1)
        broker.add_users("czca-worker", *(f"czca-{party}" for party in parties_of(CATALOGUE)))
        create_topics(admin, PROCESSORS.values())
        apply_acls(
            admin, acls_of(admin, CATALOGUE, PROCESSORS, dict.fromkeys(PROCESSORS, ("User:czca-worker",)))
        )

    def of(self, name, signs=True):
        """The Kafka principal of the party's role, and the party's own key."""
        role = PARTIES[name].role if name in PARTIES else name
        key = {"signing_key_file": key_file(self.folder, name)} if signs and name in PARTIES else {}
        login = self._broker.by_password(f"czca-{KAFKA_PARTY.get(role, role)}")
        return own_settings(topic_prefix="czca", partitions=1, **login, **key)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    with secured_kafka(folder) as broker:
        market = Market(broker, folder)
        with Workers(market.of("workers"), folder) as workers:
            market.worker = workers.run([CZCA, "serve"]).wait_ready("Serving")
            yield market


@pytest.fixture
def be(market, monkeypatch):
    def switch(name, signs=True):
        monkeypatch.delenv("CZCA_SIGNING_KEY_FILE", raising=False)
        for variable, value in (environment_of(market.of(name, signs)) | {"CZCA_ACTOR": name}).items():
            monkeypatch.setenv(variable, value)
        return api.Client()

    return switch


def test_signatures_are_required_only_once_the_workers_own_key_is_registered(market, be, czca):
    assert market.worker.output.count("No party register requires signatures") == 1
    listed = [
        {"name": p.name, "role": p.role, "eic": p.eic, "keys": [KEYS[p.name].public_key]}
        | {field: list(getattr(p, field)) for field in ("aliases", "zones", "bsps")}
        for p in PARTIES.values()
    ]
    stranger = czca("keys", "new", market.folder / "stranger.key")[1].strip()
    listed[-1]["keys"] = [stranger]
    (file := market.folder / "parties.toml").write_text(toml_text({"region": "hansa", "parties": listed}))
    be("desk-1")
    (mistyped := market.folder / "typo.toml").write_text(file.read_text().replace("hansa", "hanza"))
    assert czca("parties", mistyped, *WHY)[0] == 2
    assert czca("parties", file, *WHY)[0] == 0
    status, _, error = czca("parties", "--signatures", "required", *WHY)
    assert (status, "could not open or close a gate" in error) == (1, True)
    assert czca("keys", "rotate", "workers", KEYS["workers"].public_key, "--overlap-hours", 0, *WHY)[0] == 0
    assert czca("parties", "--signatures", "required", *WHY)[0] == 0
    assert "says that already" in czca("parties", file, *WHY)[1]
    shown = czca("parties")[1]
    assert ("version 3: signatures are required" in shown, stranger in shown) == (True, False)


@pytest.mark.parametrize(
    "name", ["Energinet", "Gasturbine", "north-gateway", "afrr-platform", "coupler", "desk-2"]
)
def test_each_role_is_refused_every_other_roles_messages_with_a_reason(be, name):
    def topic_of(message):
        return CATALOGUE.topic_of(type(message)).name

    client, role = be(name), KAFKA_PARTY.get(PARTIES[name].role, PARTIES[name].role)
    others = sorted((each for each, allowed in messages_by_sender() if name not in allowed), key=topic_of)
    for _, alike in groupby(others, topic_of):
        messages = list(alike)
        if role in CATALOGUE.topic_of(type(messages[0])).writers:
            for answer in client.send_all(messages):
                assert (answer.accepted, repr(name) in answer.reasons[0]) == (False, True)
        else:
            with pytest.raises((api.AccessDenied, api.TopicMismatch), match=r"ACLs|czca acls"):
                client.send_all(messages)


def test_a_record_that_is_unsigned_altered_or_from_another_market_is_refused(market, be):
    assert be("desk-1").send(replace(day.opening(), actor="desk-1")).accepted
    settings, document = market.of("Vindkraft"), day.submission(day.bid())
    [signed] = records_of(document, settings, CATALOGUE, CODEC)
    [elsewhere] = records_of(document, settings.model_copy(update={"topic_prefix": "test"}), CATALOGUE, CODEC)
    dearer = CODEC.encode(replace(document, bids=(day.bid(price=500),)))
    producer, client = Producer(settings.client_config()), be("Vindkraft")
    for value, headers in ((signed.value, ()), (dearer, signed.headers), (signed.value, elsewhere.headers)):
        producer.produce(signed.topic, value, signed.key, partition=0, headers=list(headers))
    assert producer.flush(30) == 0

    def answers():
        found = [
            r.message for r in client.read("acknowledgements") if r.message.caused_by == document.message_id
        ]
        return len(found) == 3 and found

    reasons = [each.reasons[0] for each in wait_until(answers) if not each.accepted]
    assert ["unsigned" in reasons[0], "altered" in reasons[1], "another topic" in reasons[2]] == [True] * 3


def test_a_signed_auction_runs_and_a_bsp_checks_its_notice_offline(market, be, czca, monkeypatch):
    assert be("Energinet").send(day.tso()).accepted
    assert be("Gasturbine").send(day.submission(day.both_bids()[1])).accepted
    be("north-gateway")
    for sender, mw in ((VINDKRAFT_EIC, 30), ("Vindkraft", 50), (VINDKRAFT_EIC, 30)):
        (file := market.folder / "bids.csv").write_text(
            BIDS.format(sender, *(t.isoformat() for t in day.hour()), mw)
        )
        status, said, _ = czca("send", "bids", file, "--auction", "a")
        assert (status, "unchanged" in said) == (0, False)
    operator = be("desk-1")
    assert czca("parties", "--suspend", "Gasturbine", *WHY)[0] == 0
    assert operator.send(replace(day.closing(), actor="desk-1")).accepted

    be("Vindkraft")
    arguments = ("follow", "bsp-notices", "--once", "--proof", "--bsp", VINDKRAFT_EIC)
    (proofs := market.folder / "proofs.jsonl").write_text(wait_until(lambda: czca(*arguments)[1]))

    events = be("auditor").audit("a", bsp=VINDKRAFT_EIC)
    assert {e.signed_by for e in events if e.event == "bids" and e.answer == "accepted"} == {"north-gateway"}
    assert "left_out" in {each.event for each in api.Client().audit("a", bsp="Gasturbine")}
    assert czca("export", "a", "--out", market.folder / "case")[0] == 0
    assert api.read_case(market.folder / "case").bids == (day.bid(mw=30),)

    monkeypatch.setenv("CZCA_BROKER", "127.0.0.1:1")
    status, said, _ = czca("keys", "check", proofs, KEYS["workers"].public_key)
    assert (status, json.loads(said)["message"]["bids"][0]["accepted_mw"]) == (0, 30)
    assert czca("keys", "check", proofs, KEYS["desk-1"].public_key)[0] == 1
