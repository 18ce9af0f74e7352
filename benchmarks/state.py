"""Do the tables and a restart stay as they were once retention had set in? Run: python -m benchmarks.state

Simulated days pass far faster than Kafka compacts, so the table topics get short segments, and each
measurement waits until the broker has caught up. In a live service it has a day for each day.
"""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource

from czca.processors import retention
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics
from czca.streaming.catalogue import load_catalogue, load_codec
from czca.streaming.client.logs import read_log
from czca.streaming.client.records import Transactions
from czca.streaming.runtime.changelog import Changelog
from tests.support.apache import apache_kafka
from tests.support.simulation import checks
from tests.support.simulation.driver import Simulation, example_cooperations
from tests.support.simulation.services import SERVE, InMemory, OnKafka
from tests.support.workers import Workers, own_settings, wiring_of

FIRST_DAY = date(2026, 3, 2)
TARGET = 1.2
REPEATS = 5
"""Of each timing. The fastest counts."""
QUICK_COMPACTION = {"segment.ms": "2000", "min.cleanable.dirty.ratio": "0", "delete.retention.ms": "1000"}
CATALOGUE = load_catalogue()
CODEC = load_codec(CATALOGUE, PROCESSORS.values())


class MemoryBench:
    def __init__(self):
        self.service = InMemory()

    def timings(self, simulation):
        return {}

    def sizes(self, simulation):
        def rows(processor):
            for table in processor.tables:
                for region in simulation.clocks:
                    yield from self.service.host.table(processor, table, region).items()

        return _with_total(
            {
                name: sum(len(key) + len(CODEC.encode(row)) for key, row in rows(processor))
                for name, processor in PROCESSORS.items()
            }
        )


class KafkaBench:
    def __init__(self, stack, broker):
        settings = self._settings = own_settings(broker, partitions=1)
        create_topics(settings, PROCESSORS.values())
        self._compact_quickly()
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._workers = stack.enter_context(Workers(settings, folder))
        self._start()
        self.service = stack.enter_context(OnKafka(settings, self._check))

    def sizes(self, simulation):
        sizes = _with_total(self._compacted_bytes(simulation))
        self._worker.kill()
        return sizes

    def timings(self, simulation):
        return {"restoring the tables, s": self._restore_s(), "restart, s": self._restart_s(simulation)}

    def _start(self):
        self._worker = self._workers.run(SERVE, log_level="error")

    def _check(self):
        assert self._worker.process.poll() is None, self._worker.output

    def _compact_quickly(self):
        entries = [
            ConfigEntry(name, value, incremental_operation=AlterConfigOpType.SET)
            for name, value in QUICK_COMPACTION.items()
        ]
        topics = map(self._settings.table_topic, PROCESSORS)
        admin = AdminClient(self._settings.client_config())
        changes = [ConfigResource("topic", topic, incremental_configs=entries) for topic in topics]
        for done in admin.incremental_alter_configs(changes).values():
            done.result()

    def _compacted_bytes(self, simulation):
        """The broker compacts only behind a new segment, so the service is kept writing."""
        deadline = time.monotonic() + 600
        while time.monotonic() < deadline:
            simulation.wait_a_minute()
            logs = {name: self._records(name) for name in PROCESSORS}
            rows = {name: {k: v for k, v in dict(log).items() if v} for name, log in logs.items()}
            if all(len(logs[name]) <= len(rows[name]) + 10 for name in logs):
                return {name: sum(len(k) + len(v) for k, v in live.items()) for name, live in rows.items()}
            time.sleep(10)
        raise TimeoutError("The broker has not compacted the tables.")

    def _records(self, processor):
        where = [(self._settings.table_topic(processor), 0)]
        return [
            (r.key(), r.value()) for r in read_log(self._settings, where, follow=False, stop=lambda: False)
        ]

    def _restore_s(self):
        started = time.perf_counter()
        for processor in PROCESSORS.values():
            wiring = wiring_of(self._settings, CATALOGUE, processor, CODEC, PROCESSORS)
            transactions = Transactions(self._settings, self._settings.prefixed("benchmark"), lambda: None)
            Changelog(wiring, 0).restore(transactions, lambda: False)
        return time.perf_counter() - started

    def _restart_s(self, simulation):
        """From the start of a worker's process until every processor has handled a new tick."""
        started = time.perf_counter()
        self._start()
        simulation.wait_a_minute()
        seconds = time.perf_counter() - started
        self._worker.kill()
        return seconds


def _with_total(sizes):
    return {f"  {name}, kB": size / 1000 for name, size in sizes.items()} | {
        "all tables, kB": sum(sizes.values()) / 1000
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument(
        "--baseline-days",
        type=int,
        default=retention.DAY_AHEAD_RESULTS.days + 1,
        help="by default, when the longest retention has set in",
    )
    parser.add_argument("--cooperations", nargs="+", default=["hansa", "greece-italy-inverted"])
    parser.add_argument("--memory", action="store_true", help="without Kafka, and so only the tables' size")
    options = parser.parse_args()

    # They run on past the last measurement, so that it finds gates open as the first did.
    cooperations = example_cooperations(FIRST_DAY, options.days + 35, options.cooperations)
    markets = []
    with ExitStack() as stack:
        broker = None if options.memory else stack.enter_context(apache_kafka())
        for days in (options.baseline_days, options.days):
            bench = KafkaBench(stack, broker) if broker else MemoryBench()
            simulation = Simulation(bench.service, cooperations)
            simulation.run(until=FIRST_DAY + timedelta(days=days - 1))
            markets.append((bench, simulation, bench.sizes(simulation)))
            checks.check_nothing_went_wrong(bench.service.log)
            print(f"Day {days} is reached.", file=sys.stderr)
        for _ in range(REPEATS):  # in turns, so that both meet the same machine
            for bench, simulation, figures in markets:
                for name, seconds in bench.timings(simulation).items():
                    figures[name] = min(seconds, figures.get(name, seconds))

    before, after = (figures for _, _, figures in markets)
    print(f"{'':26}{f'day {options.baseline_days}':>10}{f'day {options.days}':>10}{'ratio':>8}")
    for name in before:
        print(f"{name:26}{before[name]:10.2f}{after[name]:10.2f}{after[name] / before[name]:8.2f}")
    if over := [name for name in before if name[0] != " " and after[name] > TARGET * before[name]]:
        sys.exit(f"More than {TARGET - 1:.0%} above the baseline: {'; '.join(over)}.")


if __name__ == "__main__":
    main()
