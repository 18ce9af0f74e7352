"""What all tests share: one Apache Kafka broker, the reference data, and repeatable property tests."""

import functools
import os
import signal
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from czca.cli.main import main
from czca.streaming.brokers.apache import java_command
from czca.streaming.brokers.workspace import BrokerNotInstalled
from tests.support.apache import apache_kafka

settings.register_profile(
    "czca", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("czca")

# A shell starts a background job with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

QUICK_SEEDS = 3


@pytest.fixture(scope="session")
def kafka():
    """The address of a broker that all tests share, so each needs topic names of its own."""
    require_kafka()
    with apache_kafka() as address:
        yield address


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real cases and samples, which belong to their publishers."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("CZCA_REFERENCE_DATA") or default).resolve()
    if not (folder / "cases").is_dir():
        pytest.skip(f"The published reference data is not in {folder}. Set CZCA_REFERENCE_DATA.")
    return folder


@pytest.fixture
def czca(capsys):
    """Runs a command in this process, and gives its status, stdout and stderr."""

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return end.value.code, *capsys.readouterr()

    return run


@functools.cache
def why_kafka_cannot_run():
    try:
        java_command()
    except BrokerNotInstalled as missing:
        return str(missing)
    return None


def require_kafka():
    if reason := why_kafka_cannot_run():
        if os.environ.get("CI", "").lower() in ("true", "1"):
            pytest.fail(f"CI must run the tests on Apache Kafka. {reason}", pytrace=False)
        pytest.skip(reason)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    quick_seeds = defaultdict(list)
    for item in items:
        if hasattr(item, "callspec") and (seed := item.callspec.params.get("seed")) is not None:
            earlier = quick_seeds[item.path, item.originalname]
            earlier += [seed] * (seed not in earlier)
            if seed not in earlier[:QUICK_SEEDS]:
                item.add_marker(pytest.mark.slow)
        if "kafka" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.kafka)
    # Files whose tests ask for more time go first, so that no process is left alone with one at the end.
    long = {item.path for item in items if item.get_closest_marker("timeout")}
    items.sort(key=lambda item: item.path not in long)


def pytest_runtest_setup(item):
    if item.get_closest_marker("kafka"):
        require_kafka()


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if on_kafka := sum("kafka" in item.keywords for item in terminalreporter.stats.get("deselected", [])):
        reasons["They run on Apache Kafka and were not selected. `make test` runs them."] = on_kafka
    if reasons:
        terminalreporter.section("left out", yellow=True)
        for reason, count in reasons.items():
            terminalreporter.line(f"{count} not run: {reason}")
