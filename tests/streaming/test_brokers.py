import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from czca.streaming.brokers.jars import kafka_jars
from czca.streaming.brokers.stand_in import stand_in
from czca.streaming.brokers.workspace import BrokerFailed, BrokerNotInstalled, workspace
from tests.support.apache import apache_kafka

OWNER = """
import sys
from tests.support.apache import apache_kafka
from czca.streaming.brokers.stand_in import stand_in
with {broker}() as address:
    print(address, flush=True)
    sys.stdin.read()
"""


def commit_and_read_back(address):
    topic = f"probe-{uuid.uuid4()}"
    admin = AdminClient({"bootstrap.servers": address})
    admin.create_topics([NewTopic(topic, 1)])[topic].result(30)
    producer = Producer({"bootstrap.servers": address, "transactional.id": topic})
    producer.init_transactions(30)
    producer.begin_transaction()
    producer.produce(topic, b"200 MW")
    producer.commit_transaction(30)
    with Consumer({"bootstrap.servers": address, "group.id": topic}) as consumer:
        consumer.assign([TopicPartition(topic, 0, 0)])
        return consumer.poll(30).value()


def processes_working_in(folder):
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        try:
            if link.readlink().is_relative_to(folder):
                found.append(link.parent.name)
        except OSError:
            continue
    return found


def is_listening(address):
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


def fake_program(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


def test_apache_kafka_commits_transactions(kafka):
    assert commit_and_read_back(kafka) == b"200 MW"


def test_the_stand_in_commits_transactions_and_need_not_be_on_path(monkeypatch):
    monkeypatch.setenv("PATH", os.defpath)
    with stand_in() as address:
        assert commit_and_read_back(address) == b"200 MW"
    assert not is_listening(address)


@pytest.mark.skipif(sys.platform != "linux", reason="It finds processes through Linux's /proc.")
@pytest.mark.parametrize(
    ("broker", "ending"),
    [
        ("stand_in", None),
        ("stand_in", signal.SIGINT),
        ("stand_in", signal.SIGTERM),
        ("stand_in", signal.SIGKILL),
        pytest.param("apache_kafka", signal.SIGKILL, marks=[pytest.mark.kafka, pytest.mark.slow]),
    ],
)
def test_no_process_port_or_folder_outlives_the_owner(broker, ending, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", OWNER.format(broker=broker)],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        process_group=0,
    ) as owner:
        address = owner.stdout.readline().strip()
        assert is_listening(address)
        assert processes_working_in(tmp_path)
        if ending:
            os.killpg(owner.pid, ending)  # as a terminal does

    def traces():
        return [*tmp_path.iterdir(), *processes_working_in(tmp_path), *filter(is_listening, [address])]

    deadline = time.monotonic() + 20
    while traces() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert traces() == []


def test_a_broker_that_dies_at_start_is_reported_with_its_log():
    with workspace() as space:
        child = space.start("broker", ["sh", "-c", "echo disk full; exit 3"])
        with pytest.raises(BrokerFailed, match=r"(?s)broker ended with status 3.*disk full"):
            child.wait_until_serving(space.free_port(), seconds=30)


@pytest.mark.parametrize(
    ("java_version", "complaint"),
    [(None, "java is not on PATH"), ("1.8.0", "needs Java 17 or later"), ("21.0.1", "needs Maven")],
)
def test_a_missing_tool_is_named(java_version, complaint, tmp_path, monkeypatch):
    if java_version:
        fake_program(tmp_path, "java", f"echo 'openjdk version \"{java_version}\"' >&2")
    monkeypatch.delenv("JAVA_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(BrokerNotInstalled, match=complaint), apache_kafka():
        pass


def test_a_failed_download_leaves_no_jars_in_the_cache(tmp_path, monkeypatch):
    fake_program(tmp_path, "mvn", "mkdir jars; touch jars/half.jar; echo connection lost; exit 1")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.defpath}")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(BrokerFailed, match="connection lost"):
        kafka_jars()
    assert [path.name for path in (tmp_path / "czca").iterdir()] == ["kafka.lock"]


def test_a_missing_stand_in_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with pytest.raises(BrokerNotInstalled, match="extra `demo`"), stand_in():
        pass
