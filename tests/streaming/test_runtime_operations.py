"""What a worker tells its operator: at start, in its log, and through its metrics and checks."""

import json
import signal
import socket
import threading
import urllib.error
import urllib.request

import pytest
from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient
from prometheus_client.parser import text_string_to_metric_families

from czca.cli.main import main
from czca.streaming.admin.topics import create_missing, inspect_topics, layout_of
from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.brokers.workspace import workspace
from czca.streaming.catalogue import load_codec
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.runtime import WorkerFailed, driver, health, serve, status
from czca.streaming.runtime.changelog import Changelog
from tests.support.apache import kill_brokers, leader_of
from tests.support.rig import HERE, Rig, bell, causes, chore, next_solver, serving
from tests.support.toys import CATALOGUE, CLERK
from tests.support.workers import READY, Workers, environment_of, own_settings, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def rig(kafka, tmp_path):
    with Workers(own_settings(kafka, partitions=1), tmp_path) as workers:
        yield Rig(workers)


@pytest.fixture
def port():
    with workspace() as space:
        yield space.free_port()


def get(port, path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://127.0.0.1:{port}{path}", timeout=30) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def metric(port, name):
    samples = (
        s for family in text_string_to_metric_families(get(port, "/metrics")[1]) for s in family.samples
    )
    return next(s.value for s in samples if s.name == f"czca_{name}" and s.labels["processor"] == "clerk")


def wait_unready(port, words):
    wait_until(lambda: words in get(port, "/ready")[1])
    assert (get(port, "/ready")[0], metric(port, "ready"), get(port, "/health")[0]) == (503, 0, 200)


def create_with(settings, topic, changes):
    layout = layout_of(settings, CATALOGUE.topics, [CLERK])
    layout[settings.prefixed(topic)] |= changes
    create_missing(settings, layout)


@pytest.mark.parametrize(
    ("topic", "key", "value", "danger"),
    [
        ("chores", "message.timestamp.type", "CreateTime", "no gate would be fair"),
        ("chores", "cleanup.policy", "compact", "remove records"),
        ("clerk.tables", "cleanup.policy", "compact,delete", "remove records"),
    ],
)
def test_a_topic_that_would_break_a_guarantee_stops_the_worker_at_start(kafka, topic, key, value, danger):
    settings = own_settings(kafka, partitions=1)
    create_with(settings, topic, {key: value})
    with pytest.raises(WorkerFailed, match=f"{topic} has {key}={value}, but needs .*{danger}"):
        serve(settings, [CLERK], CATALOGUE, peers=())


def test_another_retention_is_reported_and_the_worker_starts(kafka, caplog):
    settings = own_settings(kafka, partitions=1)
    create_with(settings, "chores", {"retention.ms": "86400000"})
    with serving(settings) as joined:
        wait_until(joined)
    assert "chores has retention.ms=86400000, but needs -1" in caplog.text


def test_the_topics_command_checks_and_creates(kafka, monkeypatch, capsys):
    for name, value in environment_of(own_settings(kafka, partitions=1)).items():
        monkeypatch.setenv(name, value)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["topics", *arguments])
        return ended.value.code, "".join(capsys.readouterr())

    code, text = run()
    assert (code, ".intake.tables, or the ACLs hide it" in text) == (1, True)
    code, text = run("--create")
    assert (code, "Created" in text) == (0, True)
    monkeypatch.setenv("CZCA_PARTITIONS", "2")
    code, text = run("--create")
    assert (code, "has 1 partitions, but the settings say 2" in text) == (1, True)


def test_a_broker_that_vanishes_before_faust_connects_is_waited_for(rig, monkeypatch, caplog):
    true_config = driver.faust_config
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        gone = [{"broker": [f"kafka://127.0.0.1:{deaf.getsockname()[1]}"]}] * 2
        monkeypatch.setattr(driver, "faust_config", lambda s: true_config(s) | (gone.pop() if gone else {}))
        rig.send(chore("a"))
        with serving(rig.settings):
            assert causes(rig.until("a")) == ["a"]
    assert f"Kafka at {rig.settings.broker} does not answer" in caplog.text


def delete_all(rig, topic, end):
    where, admin = (rig.settings.prefixed(topic), 0), AdminClient(rig.settings.client_config())
    wait_until(lambda: high_watermarks(rig.settings, admin, [where])[where] == end)
    for answer in admin.delete_records([TopicPartition(*where, end)]).values():
        answer.result(30)


def test_records_deleted_before_they_were_handled_are_reported_once_and_handled_ones_never(rig, caplog):
    rig.send(chore("handled"))  # Each send is a record and a commit marker.
    rig.send(bell("handled too"))
    with serving(rig.settings):
        rig.until("handled too")
    delete_all(rig, "bells", 2)
    rig.send(chore("lost"))
    delete_all(rig, "chores", 4)
    for name in ("next", "after another restart"):
        rig.send(chore(name))
        with serving(rig.settings):
            receipts = rig.until(name)
    assert causes(receipts) == ["handled", "handled too", "next", "after another restart"]
    (letter,) = rig.read("dead-letters")
    assert (letter.topic, letter.offset, letter.value) == ("chores", 2, None)
    assert letter.reason.startswith("Offsets 2 to 3 of")
    assert letter.reason in caplog.text


def test_readiness_and_metrics_follow_a_restore_a_solve_and_a_stuck_partition(
    rig, port, monkeypatch, tmp_path
):
    monkeypatch.setattr(health, "LOOK_EVERY_S", 0.1)
    restore, may_restore = Changelog.restore, threading.Event()
    monkeypatch.setattr(Changelog, "restore", lambda *given: may_restore.wait(60) and restore(*given))
    with serving(rig.settings.model_copy(update={"metrics_port": port})) as joined:
        wait_until(joined)
        assert (get(port, "/ready"), metric(port, "partitions")) == ((200, "ok\n"), 1)
        rig.send(chore("auction", "solve", tmp_path))
        wait_unready(port, "clerk, partition 0, is restoring")
        may_restore.set()

        next_solver(tmp_path)
        wait_until(lambda: metric(port, "lag_offsets") > 0)
        monkeypatch.setattr(status, "STUCK_S", 0)
        wait_until(lambda: get(port, "/ready")[0] == 200)  # A solve is not being stuck.
        (tmp_path / "finish").touch()
        wait_until(lambda: metric(port, "lag_offsets") == 0)

        append, gateway = rig.gateway(transactional=True)
        append("chores", b"not Avro")
        rig.send(bell("held up"))
        wait_unready(port, "clerk, partition 0, is stuck")
        gateway.commit_transaction(30)
        wait_until(lambda: metric(port, "events_total") == 2)
        wait_until(lambda: get(port, "/ready")[0] == 200)
        names = ("solve_seconds_count", "dead_letters_total", "alerts_total", "errors_total")
        assert [metric(port, name) for name in names] == [1, 1, 0, 0]
        assert metric(port, "transactions_total") >= 2

        monkeypatch.setattr(health, "HUNG_S", -1)
        assert get(port, "/health")[0] == 503


def test_a_metrics_port_that_is_taken_is_named(kafka):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = own_settings(kafka, metrics_port=taken.getsockname()[1])
        with pytest.raises(WorkerFailed, match="CZCA_METRICS_PORT"):
            serve(settings, [CLERK], CATALOGUE, peers=())


def test_the_log_has_ids_but_no_content_and_no_forged_line(rig):
    price, forged = "4711.42", 'x\n{"level": "error", "text": "forged"}\u2028\x1b[2J'
    append, _ = rig.gateway()
    append("chores", load_codec(CATALOGUE).encode(chore("misplaced", "count", price)), key=forged.encode())
    rig.writer.send_all([chore(forged, "blurt", price), chore("bug", "trip", price)])
    worker = rig.start()
    assert worker.process.wait(60) == 1
    assert worker.output.isascii()
    assert price not in worker.output
    lines = [json.loads(line) for line in worker.output.splitlines() if line != READY]
    told = {line["message_id"]: line for line in lines if "message_id" in line}
    assert list(told) == ["chores/0/0", forged, "bug"]
    assert (told[forged]["processor"], told[forged]["region"]) == ("clerk", HERE)
    assert "ZeroDivisionError at support/toys.py" in told["bug"]["text"]


@pytest.mark.kafka
def test_a_worker_goes_on_after_its_broker_restarts_and_stops_though_it_is_frozen(tmp_path):
    with (
        apache_cluster(1) as cluster,
        Workers(own_settings(cluster.address, partitions=1), tmp_path) as workers,
    ):
        rig = Rig(workers)
        worker = rig.start()
        rig.send(chore("before"))
        rig.until("before")
        kill_brokers(cluster)
        cluster.start()
        Rig(workers).send(chore("after"))
        assert causes(rig.until("after")) == ["before", "after"]
        with Consumer(rig.settings.consumer_config("clerk")) as group:
            chores, admin = (rig.settings.prefixed("chores"), 0), AdminClient(rig.settings.client_config())

            def lag():
                end = high_watermarks(rig.settings, admin, [chores])[chores]
                return end - group.committed([TopicPartition(*chores)], 30)[0].offset

            wait_until(lambda: lag() == 0)
        cluster.running[1].process.send_signal(signal.SIGSTOP)
        assert worker.stop() == 0


@pytest.mark.kafka
def test_three_brokers_outlast_the_leader_and_a_worker_says_when_all_are_gone(tmp_path, port):
    with apache_cluster(3) as cluster:
        settings = own_settings(cluster.address, partitions=1, replication=3)
        with Workers(settings, tmp_path) as workers:
            rig = Rig(workers)
            layout = layout_of(settings, CATALOGUE.topics, [CLERK])
            assert layout[settings.prefixed("chores")]["min.insync.replicas"] == "2"
            assert inspect_topics(settings, layout).differences == []
            worker = rig.start(metrics_port=port)
            rig.send(chore("before"))
            rig.until("before")

            admin, chores = AdminClient(settings.client_config()), (settings.prefixed("chores"), 0)
            end = high_watermarks(settings, admin, [chores])[chores]
            leader = leader_of(cluster, settings.prefixed("chores"), 0)
            kill_brokers(cluster, leader)
            assert leader_of(cluster, settings.prefixed("chores"), 0) != leader
            cluster.start(leader)
            rig.send(chore("after"))
            assert [(r.number, r.caused_by) for r in rig.until("after")] == [(1, "before"), (2, "after")]
            assert high_watermarks(settings, admin, [chores])[chores] > end  # It knew only the old leader.

            kill_brokers(cluster)
            wait_unready(port, "does not answer")
            wait_until(lambda: "Trying again" in worker.output)
            assert metric(port, "last_error_timestamp_seconds") > 0
            assert worker.stop() == 0


@pytest.mark.kafka
def test_what_a_topic_inherits_from_its_broker_is_overridden_or_reported():
    defaults = {"log.retention.bytes": 10**9, "unclean.leader.election.enable": "true"}
    with apache_cluster(1, lambda _, settings: settings | defaults) as cluster:
        ours, by_hand = (own_settings(cluster.address, partitions=1) for _ in range(2))
        layout = layout_of(ours, CATALOGUE.topics, [CLERK])
        create_missing(ours, layout)
        assert inspect_topics(ours, layout).differences == []

        layout = layout_of(by_hand, CATALOGUE.topics[:1], [])
        create_missing(by_hand, {by_hand.prefixed("bells"): CATALOGUE.topics[0].config})
        found = " ".join(difference.text for difference in inspect_topics(by_hand, layout).differences)
    assert "retention.bytes=1000000000, but needs -1" in found
    assert "unclean.leader.election.enable=true, but needs false" in found
