"""The memory and disk that a Nordic-size day takes, from its bids to its settlement.

Usage: python -m benchmarks.sizing
"""

import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from benchmarks.dashboard import nordic_day
from benchmarks.processes import CZCA, peak_gb
from czca.dashboard.web.pages import VIEWS
from czca.processors.registry import PROCESSORS
from czca.service.replay.run import replaying
from czca.streaming.admin.topics import create_topics
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.logs import read_log
from tests.support.apache import apache_kafka
from tests.support.read_models import TOKEN
from tests.support.workers import Workers, own_settings, wait_until


def megabytes(settings, topic):
    """Of its keys and values."""
    with closing(read_log(settings, [(topic, 0)], follow=False, stop=lambda: False)) as log:
        return sum(len(record.key() or b"") + len(record.value() or b"") for record in log) / 1e6


def dashboard_gb(settings, work):
    """Once it has shown every view to the operator."""

    def shows(path):
        request = Request(address + path, headers={"Authorization": f"Bearer {TOKEN}"})
        try:
            return build_opener(ProxyHandler({})).open(request).read()
        except HTTPError:
            return None

    with Workers(settings, work) as processes:
        command = ["env", f"CZCA_DASHBOARD_TOKEN={TOKEN}", CZCA, "dashboard", "--port", "0"]
        dashboard = processes.run(command).wait_ready("The dashboard is at")
        address = next(word for word in dashboard.output.split() if word.startswith("http"))
        wait_until(lambda: shows("ready"), 600)
        assert all(shows(view.path) for view in VIEWS)
        return peak_gb([dashboard.process.pid])


def main(broker, work):
    case, empty = nordic_day(), own_settings(broker, partitions=1)
    create_topics(empty, PROCESSORS.values())
    with replaying(case, broker, lambda _: None, lambda _: ()) as (_, service):
        settings = service.settings
        print(f"{len(case.bids):,} bids. Worker and solvers: {peak_gb([service.worker.process.pid]):.2f} GB")
        print(
            f"Dashboard: {dashboard_gb(settings, work):.2f} GB, and {dashboard_gb(empty, work):.2f} GB empty"
        )
        by_retention = Counter()
        for topic in load_catalogue().topics:
            by_retention[topic.retention_days] += megabytes(settings, settings.prefixed(topic.name))
        tables = sum(megabytes(settings, settings.table_topic(name)) for name in PROCESSORS)
    kept = {days: size for days, size in by_retention.items() if days}
    print(f"Topics: {by_retention.total():.1f} MB, and {tables:.1f} MB of tables before compaction")
    in_the_end_gb = sum(days * size for days, size in kept.items()) / 1000
    print(f"One such auction a day fills {in_the_end_gb:.1f} GB, once every retention has set in")


if __name__ == "__main__":
    with apache_kafka() as kafka, tempfile.TemporaryDirectory() as folder:
        main(kafka, Path(folder))
