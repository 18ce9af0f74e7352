"""The service on Apache Kafka with authentication and the authorizer on."""

import contextlib
import functools
import json
import logging
import os
import socket
import ssl
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest
import trustme
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import ScramMechanism

from czca.cli.main import main
from czca.dashboard.state.follower import Follower
from czca.dashboard.state.records import Clearance
from czca.messages.scheduling import ClockTick
from czca.processors.registry import PROCESSORS
from czca.service.replay import run as replay
from czca.streaming.admin.acls import ARCHIVIST, parties_of
from czca.streaming.admin.topics import TopicMismatch
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.access import AccessDenied
from czca.streaming.client.reader import Reader
from czca.streaming.client.settings import READER_GROUP
from czca.streaming.client.writer import Writer
from czca.streaming.runtime import serve
from czca.streaming.runtime.driver import faust_config
from czca.streaming.runtime.log_lines import JsonLines
from tests.support.market_day import opening
from tests.support.secured import secured_kafka
from tests.support.workers import Workers, environment_of, own_settings, wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.slow]

CZCA = Path(sys.executable).with_name("czca")
CATALOGUE = load_catalogue()
OUTSIDERS = [party for party in parties_of(CATALOGUE) if party not in PROCESSORS]
BY_CERTIFICATE = ("auction", "gateway")
BY_SHA_256 = "forecast"


def czca(settings, *arguments):
    with patch.dict(os.environ, environment_of(settings)), pytest.raises(SystemExit) as ended:
        main(arguments)
    return ended.value.code


class Market:
    """Set up as docs/how-to/security.md says."""

    def __init__(self, broker):
        self.broker = broker
        users = [f"czca-{party}" for party in parties_of(CATALOGUE) if party != BY_SHA_256]
        broker.add_users("observer", *users)
        broker.add_users(f"czca-{BY_SHA_256}", mechanism=ScramMechanism.SCRAM_SHA_256)
        admin = self.settings(broker=broker.admin)
        self.of = {party: self._settings_of(party) for party in parties_of(CATALOGUE)}.__getitem__
        assert czca(admin, "topics", "--create") == 0
        assert czca(admin, "acls", "--apply") == 0
        # The demo shows what several parties see, so its eyes are those of them all.
        assert czca(admin, "acls", "--apply", *(f"--principal={p}=User:observer" for p in OUTSIDERS)) == 0

    @staticmethod
    def settings(**given):
        return own_settings(topic_prefix="czca", partitions=1, **given)

    def _settings_of(self, party):
        login = self.broker.by_certificate if party in BY_CERTIFICATE else self.broker.by_password
        mechanism = {"sasl_mechanism": "SCRAM-SHA-256"} if party == BY_SHA_256 else {}
        return self.settings(**login(f"czca-{party}"), **mechanism)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    with secured_kafka(tmp_path_factory.mktemp("certificates")) as broker:
        yield Market(broker)


class EachAsItself:
    """Sends every message as a party that the catalogue lets write it, taking them in turn."""

    def __init__(self, market):
        self._writer_of, self.senders = functools.cache(lambda party: Writer(market.of(party))), []

    def send(self, message):
        return self.send_all([message])[0]

    def send_all(self, messages):
        messages = list(messages)
        self.senders.append(min(CATALOGUE.topic_of(type(messages[0])).writers, key=self.senders.count))
        return self._writer_of(self.senders[-1]).send_all(messages)


def test_the_demo_day_runs_with_each_party_under_its_own_principal(market, monkeypatch, capsys, caplog):
    caplog.set_level(logging.INFO, "czca.streaming.runtime.journal")
    stop, joined = threading.Event(), []
    with ThreadPoolExecutor(len(PROCESSORS)) as pool, contextlib.ExitStack() as stack:
        stack.callback(stop.set)
        workers = []

        def check_worker():
            assert [worker.result() for worker in workers if worker.done()] == []

        for name, processor in PROCESSORS.items():
            ready = functools.partial(joined.append, name)
            workers.append(
                pool.submit(serve, market.of(name), [processor], peers=PROCESSORS, on_ready=ready, stop=stop)
            )
            wait_until(lambda name=name: check_worker() or name in joined)

        observer = market.settings(**market.broker.by_password("observer"))
        service, writer = SimpleNamespace(settings=observer, check_worker=check_worker), EachAsItself(market)
        monkeypatch.setattr(replay, "ephemeral_service", lambda *_, **__: contextlib.nullcontext(service))
        monkeypatch.setattr(replay, "Writer", lambda _: writer)
        assert czca(observer, "demo") == 0
        assert "Saved" in capsys.readouterr().out
        assert {"gateway", "tso", "scheduler"} <= {*writer.senders}
        assert Reader(market.of("public")).read("publications")
        assert Reader(market.of("gateway")).read("bsp-notices")
        for party in ("public", "dashboard"):
            assert_the_dashboard_runs(market.of(party), public=party == "public")
        check_worker()
        # As the scheduler's worker does, beside its tasks.
        Writer(market.of("scheduler")).send(ClockTick(message_id="tick", region="core", seed=1))

    assert not [secret for secret in market.broker.passwords.values() if secret in caplog.text]
    lines = [json.loads(JsonLines().format(record)) for record in caplog.records]
    bids = [line for line in lines if line["text"].startswith("Handled BidSubmission")]
    assert bids
    assert all(line["auction_id"] and line["message_id"] for line in bids)


def assert_the_dashboard_runs(settings, public):
    follower = Follower(settings, history=7, public=public)
    with follower.running():
        wait_until(lambda: follower.caught_up and (public or follower.health.knows_workers))
    (record,) = follower.read_model.snapshot(Clearance.OPERATOR).auctions
    assert record.ledger
    assert (record.evidence is None) == public


def readable(settings, names):
    """Asks for the records of every topic that the broker shows, which includes those only to be written."""
    with Consumer(settings.consumer_config(READER_GROUP)) as consumer:
        visible = consumer.list_topics(timeout=30).topics
        verdicts = {name: False for name in names if settings.prefixed(name) not in visible}
        consumer.assign([TopicPartition(settings.prefixed(name), 0, 0) for name in {*names} - {*verdicts}])

        def all_known():
            for record in consumer.consume(1000, 0.1):
                code = record.error() and record.error().code()
                assert code in (None, KafkaError._PARTITION_EOF, KafkaError.TOPIC_AUTHORIZATION_FAILED)
                verdicts[record.topic().partition(".")[2]] = code != KafkaError.TOPIC_AUTHORIZATION_FAILED
            return len(verdicts) == len(names)

        wait_until(all_known)
    return {name for name, allowed in verdicts.items() if allowed}


def writable(settings, names):
    producer, verdicts = Producer(settings.client_config()), {}
    for name in names:
        report = functools.partial(
            lambda name, error, _: verdicts.update({name: error and error.code()}), name
        )
        with contextlib.suppress(KafkaException):
            producer.produce(settings.prefixed(name), b"probe", b"probe", on_delivery=report)
    assert producer.flush(60) == 0
    assert {*verdicts.values()} <= {None, KafkaError.TOPIC_AUTHORIZATION_FAILED}
    return {name for name, code in verdicts.items() if code is None}


def test_a_public_reader_can_neither_read_bids_nor_write_a_gate_event(market):
    public = market.of("public")
    with pytest.raises(TopicMismatch, match="ACLs hide it"):
        Reader(public).read("bid-submissions")
    with pytest.raises(AccessDenied, match="czca acls"):
        Writer(public).send(opening())
    assert readable(public, ["bid-submissions", "gate-events"]) == {"gate-events"}
    assert writable(public, ["gate-events"]) == set()


@pytest.mark.parametrize("party", OUTSIDERS)
def test_an_outside_party_reads_and_writes_what_the_catalogue_says_and_no_more(market, party):
    topics, settings = CATALOGUE.topics, market.of(party)
    names = [*(topic.name for topic in topics), *(f"{name}.tables" for name in PROCESSORS)]
    allowed = {t.name for t in topics if party in t.readers or not t.confidential}
    assert readable(settings, names) == ({*names} if party == ARCHIVIST else allowed)
    assert writable(settings, names) == {t.name for t in topics if party in t.writers}


def test_the_archivist_can_archive_and_a_party_that_sees_less_cannot(market, tmp_path):
    assert czca(market.of("auditor"), "archive", "--out", str(tmp_path)) == 3
    assert list(tmp_path.iterdir()) == []
    assert czca(market.of(ARCHIVIST), "archive", "--out", str(tmp_path)) == 0


def test_a_tso_can_fence_neither_a_processor_nor_the_gateway(market):
    tso = market.of("tso")
    for other in (tso.transactional_id("intake", 0), tso.writer_id_prefix("bid-submissions") + "1"):
        with pytest.raises(KafkaException, match="TRANSACTIONAL_ID_AUTHORIZATION_FAILED"):
            Producer(tso.producer_config(other)).init_transactions(30)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("password", "refused the user name or password"),
        ("authority", "certificate that is not trusted"),
        ("host name", "is for another host name"),
        ("client certificate", "does not accept this client's certificate"),
        ("party", "can neither see nor create"),
    ],
)
def test_being_turned_away_is_a_clear_message_and_exit_3(market, fault, complaint, tmp_path, capsys):
    broker, stranger = market.broker, trustme.CA()
    stranger.cert_pem.write_to_path(tmp_path / "stranger.pem")
    right = broker.by_password("czca-intake")
    login = {
        "password": right | {"sasl_password": "hunter2"},
        "authority": right | {"tls_ca_file": tmp_path / "stranger.pem"},
        "host name": right | {"broker": broker.addresses["MISNAMED"]},
        "client certificate": broker.by_certificate("czca-intake", stranger),
        "party": broker.by_password("czca-public"),
    }[fault]
    assert czca(market.settings(**login), "topics", "--create") == 3
    said = "".join(capsys.readouterr())
    assert complaint in said
    assert "hunter2" not in said


def test_a_worker_with_a_wrong_password_ends_instead_of_waiting(market, tmp_path):
    login = market.broker.by_password("czca-intake") | {"sasl_password": "hunter2"}
    with Workers(market.settings(**login), tmp_path) as workers:
        worker = workers.run([CZCA, "serve", "intake"])
        assert worker.process.wait(120) == 3
        assert "refused the user name or password" in worker.output
        assert "hunter2" not in worker.output


def test_fausts_client_checks_the_host_name_too(market):
    settings = market.of("intake")
    context = faust_config(settings)["broker_credentials"].ssl_context

    def shake_hands(listener):
        host, port = market.broker.addresses[listener].split(":")
        with socket.create_connection((host, int(port))) as plain:
            context.wrap_socket(plain, server_hostname=host).close()

    shake_hands("SCRAM")
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shake_hands("MISNAMED")
