"""Workers in processes of their own, for tests that stop, pause and kill them."""

import importlib
import os
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

from pydantic import SecretStr

from czca.processors.registry import PROCESSORS
from czca.streaming.client.credentials import variable
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.format_versions import MarketFormat
from czca.streaming.runtime import serve, start_logging
from czca.streaming.runtime.wiring import Wiring

ROOT = Path(__file__).resolve().parents[2]
READY = "The worker is ready."


def own_settings(broker, **changes):
    """Settings with a prefix that no other test has, and few partitions."""
    defaults = {"topic_prefix": f"t{uuid.uuid4().hex[:10]}", "partitions": 2, "worker_id": "a"}
    return KafkaSettings(broker=broker, **defaults | changes)


def wiring_of(settings, catalogue, processor, codec, peers):
    market_format = MarketFormat(settings, catalogue, codec)
    return Wiring(settings, catalogue, processor, codec, frozenset(peers), market_format=market_format)


def environment_of(settings):
    values = {name: value for name, value in dict(settings).items() if value is not None}
    return {
        variable(name): value.get_secret_value() if isinstance(value, SecretStr) else str(value)
        for name, value in values.items()
    }


def wait_until(condition, seconds=60):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"It did not happen within {seconds} s."
        time.sleep(0.05)
    return value


class Worker:
    def __init__(self, command, settings, folder):
        self._log = folder / f"worker-{settings.worker_id}-{uuid.uuid4().hex[:6]}.log"
        env = environment_of(settings)
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command, env=os.environ | env | {"PYTHONPATH": str(ROOT)}, cwd=folder, stdout=log, stderr=log
            )

    @property
    def output(self):
        return self._log.read_text()

    def wait_ready(self, text=READY):
        wait_until(lambda: text in self.output or self.process.poll() is not None)
        assert text in self.output, self.output
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code. A worker has 10 s to end."""
        self.process.send_signal(how)
        return self.process.wait(10)


class Workers:
    """A context manager that kills what it started, and prints their output for a failed test."""

    def __init__(self, settings, folder):
        self.settings, self._folder, self._started = settings, folder, []

    def start(self, *processors, catalogue="", **changes):
        """Processors and the catalogue are named as "module:attribute". Changes apply to the settings."""
        return self.run([sys.executable, "-m", __name__, catalogue, *processors], **changes)

    def run(self, command, **changes):
        """Start any command, such as `czca serve`, with the settings in its environment."""
        self._started.append(Worker(command, self.settings.model_copy(update=changes), self._folder))
        return self._started[-1]

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for worker in self._started:
            worker.kill()
            if failure or "PYTEST_CURRENT_TEST" in os.environ:
                print(f"--- worker {worker.process.pid}\n{worker.output}")


def _named(name):
    module, attribute = name.split(":")
    return getattr(importlib.import_module(module), attribute)


if __name__ == "__main__":
    start_logging(KafkaSettings())
    catalogue_name, *processor_names = sys.argv[1:]
    serve(
        KafkaSettings(),
        [_named(name) for name in processor_names],
        _named(catalogue_name) if catalogue_name else None,
        on_ready=lambda: print(READY, flush=True),
        peers=[*PROCESSORS, "clerk", "parrot"],
    )
