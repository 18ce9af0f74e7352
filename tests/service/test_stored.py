"""Today's code opens all that earlier versions stored, and goes on from it."""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from confluent_kafka import Producer

from czca.clearing.methods import clear
from czca.cli.main import main
from czca.formats.cases.folder import read_case
from czca.formats.results.folder import read_result
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics
from czca.streaming.client.reader import Reader
from tests.support.stored import CATALOGUE, CODEC, OUTCOME_TOPICS, STORED, outcome, prefix_of, read_records
from tests.support.workers import Workers, own_settings

CZCA = Path(sys.executable).with_name("czca")
SETS = sorted(path.parent for path in STORED.glob("*/log.jsonl.gz"))
each_set = pytest.mark.parametrize("folder", SETS, ids=lambda folder: folder.name)


def test_every_topic_has_a_recorded_record():
    recorded = {topic for folder in SETS for topic, _, _ in read_records(folder / "log.jsonl.gz")}
    topics = {topic.name for topic in CATALOGUE.topics} | {f"{name}.tables" for name in PROCESSORS}
    assert topics - recorded == set(), "Extend tests/support/stored.py, and run `make record-stored`."


@each_set
def test_every_record_opens_as_what_its_topic_or_table_holds(folder):
    for topic, key, value in (record for path in folder.glob("*.gz") for record in read_records(path)):
        if not topic.endswith(".tables"):
            message = CODEC.decode(value)
            assert (CATALOGUE.topic_of(type(message)).name, message.record_key()) == (topic, key.decode())
        elif key != b"progress":
            tables = {table.name: table for table in PROCESSORS[topic.removesuffix(".tables")].tables}
            assert type(CODEC.decode(value)) is tables[json.loads(key)[1]].row_type


@each_set
def test_the_stored_result_is_verified_and_its_case_clears_the_same(folder):
    with pytest.raises(SystemExit) as end:
        main(["verify", str(folder / "case"), str(folder / "result")])
    assert end.value.code == 0
    case = read_case(folder / "case")
    stored, today = read_result(folder / "result", case), clear(case)
    assert [replace(row, cause=None) for row in stored.bids] == [
        replace(row, cause=None) for row in today.bids
    ]
    assert stored.allocations == today.allocations
    assert [row.allocated_mw for row in stored.allocations] == [40]


@pytest.mark.slow
@each_set
def test_the_service_goes_on_from_the_log_as_if_it_had_never_stopped(folder, kafka, tmp_path):
    settings = own_settings(kafka, topic_prefix=prefix_of(folder.name), partitions=1)
    create_topics(settings, PROCESSORS.values())
    producer = Producer(settings.client_config() | {"enable.idempotence": True})
    for topic, key, value in read_records(folder / "log.jsonl.gz"):
        producer.produce(settings.prefixed(topic), value, key, partition=0)
    assert producer.flush(60) == 0

    with Workers(settings, tmp_path) as workers:
        worker, reader = workers.run([CZCA, "serve", "--simulated-clock"]), Reader(settings)
        for stage in sorted(folder.glob("stage-*.json")):
            for topic, key, value in read_records(stage.with_suffix(".jsonl.gz")):
                time.sleep(0.002)  # So that the append times keep the order.
                producer.produce(settings.prefixed(topic), value, key, partition=0)
                assert producer.flush(60) == 0
            expected, deadline = json.loads(stage.read_text()), time.monotonic() + 120
            while (found := outcome([each.message for each in reader.read(*OUTCOME_TOPICS)])) != expected:
                if time.monotonic() > deadline or worker.process.poll() is not None:
                    break
                time.sleep(0.2)
            assert found == expected
        results = sum(count for name, count in found["counts"].items() if name.startswith("results of"))
        assert found["counts"]["ResultPublication"] == results >= 5
