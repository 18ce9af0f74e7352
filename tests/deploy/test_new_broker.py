"""At a deployment's first start, the broker is still making its group coordinator."""

import os
import subprocess
import sys

import pytest

from czca.streaming.admin.topics import create_topics
from czca.streaming.brokers.apache import apache_cluster
from tests.support.workers import environment_of, own_settings

pytestmark = [pytest.mark.kafka, pytest.mark.slow]

MEASURE = """
from contextlib import suppress
from czca.streaming.client.access import WORTH_RETRYING
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.offsets import ProgressMeter
from czca.streaming.client.settings import KafkaSettings

meter, progress = ProgressMeter(KafkaSettings(), load_catalogue(), ["intake", "auction"]), None
while progress is None:
    with suppress(*WORTH_RETRYING):
        progress = meter.measure()
print(progress["intake"])
"""


def test_measuring_lag_does_not_crash_the_dashboards_process():
    slow_to_make = {"offsets.topic.num.partitions": 400}
    with apache_cluster(1, lambda _, settings: settings | slow_to_make) as cluster:
        settings = own_settings(cluster.address, partitions=1)
        create_topics(settings)
        command, variables = [sys.executable, "-c", MEASURE], os.environ | environment_of(settings)
        done = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "Progress(handled=0, lag=0)\n"), done.stderr
