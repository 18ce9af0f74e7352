"""Are archive and restore about as fast as a bare copy, in bounded memory? Run: python -m benchmarks.archive

The market is synthetic. Each step runs in a process of its own, between two brokers. A bare copy reads every
committed record of the prefix with a plain consumer, and writes it to new topics with a plain producer.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient

from benchmarks.processes import timed
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics, delete_prefix, own_topics
from czca.streaming.archive.archiving import archive
from czca.streaming.archive.restoring import restore
from czca.streaming.client.settings import READER_GROUP, KafkaSettings
from tests.support.apache import apache_kafka
from tests.support.workers import Workers, environment_of, own_settings

FIRST_DAY = date(2026, 3, 2)
TARGET = 3
MEMORY_TARGET = 1.2
REPEATS = 3
"""Of each step. The fastest and the smallest count."""


def bare_copy(source, target, _):
    create_topics(target, PROCESSORS.values())
    counts = own_topics(source, AdminClient(source.client_config()))
    waiting = {(name, n) for name, count in counts.items() for n in range(count)}
    fast = {"enable.idempotence": True, "batch.size": 500_000, "queue.buffering.max.messages": 0}
    producer = Producer(target.client_config() | fast)
    with Consumer(source.consumer_config(READER_GROUP)) as consumer:
        for name in counts:  # Or the clients wait for a slow timer.
            consumer.list_topics(name, timeout=30)
            producer.list_topics(name, timeout=30)
        consumer.assign([TopicPartition(*where, 0) for where in waiting])
        while waiting:
            producer.poll(0)
            for r in consumer.consume(100, 0.05):
                if r.error():
                    assert r.error().code() == KafkaError._PARTITION_EOF, r.error()
                    waiting.discard((r.topic(), r.partition()))
                else:
                    producer.produce(r.topic(), r.value(), r.key(), r.partition(), headers=r.headers() or [])
    assert producer.flush(120) == 0


STEPS = {
    "copy": bare_copy,
    "archive": lambda source, _, url: archive(source, url, PROCESSORS.values()),
    "restore": lambda _, target, url: restore(target, url, PROCESSORS.values()),
}


def measured(target, url):
    """For each step, the seconds without its imports and the peak in MB. The steps take turns."""
    runs = {step: [] for step in STEPS}
    for _ in range(REPEATS):
        shutil.rmtree(url, ignore_errors=True)
        for step in STEPS:
            runs[step].append(timed(sys.executable, "-m", __spec__.name, "--step", step, target.broker, url))
            delete_prefix(target)
    return {
        step: (min(float(run.output) for run in each), 1000 * min(run.peak_gb for run in each))
        for step, each in runs.items()
    }


def measure(days, partitions, folder):
    """Yields the figures after each count of days."""
    from tests.support.simulation.driver import Simulation, example_cooperations
    from tests.support.simulation.services import SERVE, OnKafka

    with apache_kafka() as broker, apache_kafka() as other:
        source = own_settings(broker, partitions=partitions)
        os.environ.update(environment_of(source))
        create_topics(source, PROCESSORS.values())
        with Workers(source, folder) as workers, OnKafka(source) as service:
            simulation = Simulation(service, example_cooperations(FIRST_DAY, max(days)))
            for count in days:
                worker = workers.run(SERVE, log_level="error")
                simulation.run(until=FIRST_DAY + timedelta(days=count - 1))
                worker.stop()
                yield count, measured(source.model_copy(update={"broker": other}), folder / "archive")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, nargs="+", default=[35, 70])
    parser.add_argument("--partitions", type=int, default=22)
    parser.add_argument("--step", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.step:
        (step, target, url), began_s = options.step, time.perf_counter()
        STEPS[step](KafkaSettings(), KafkaSettings(broker=target), url)
        print(time.perf_counter() - began_s)
        return
    days, figures, missed = sorted(options.days), {}, False
    with tempfile.TemporaryDirectory() as folder:
        for count, steps in measure(days, options.partitions, Path(folder)):
            figures[count], size = steps, sum(path.stat().st_size for path in Path(folder).rglob("*.avro"))
            ratio = (steps["archive"][0] + steps["restore"][0]) / steps["copy"][0]
            each = ", ".join(f"{name} {s:.1f} s in {mb:.0f} MB" for name, (s, mb) in steps.items())
            print(f"{count} days, {size / 1e6:.0f} MB archived: {each}")
            print(f"  Archive and restore take {ratio:.2f} times the copy. Target: {TARGET}.", flush=True)
            missed |= ratio > TARGET
    for step in ("archive", "restore"):
        growth = figures[days[-1]][step][1] / figures[days[0]][step][1]
        print(f"Memory of {step}, {days[-1]} days over {days[0]}: {growth:.2f}. Target: {MEMORY_TARGET}.")
        missed |= growth > MEMORY_TARGET
    sys.exit(missed)


if __name__ == "__main__":
    main()
