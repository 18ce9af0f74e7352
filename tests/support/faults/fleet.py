"""The workers of a fault run, as their processes, their logs and their consumer groups show them."""

import asyncio
import contextlib
import itertools
import json
import logging
import time
from datetime import datetime

import psutil
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment
from aiokafka.errors import KafkaError

from czca.processors.registry import PROCESSORS
from tests.support.workers import Worker, wait_until

PATIENCE_S = 240
SERVING = "Serving"
logging.getLogger("aiokafka").addHandler(logging.NullHandler())  # A dead broker is no news here.


class Fleet:
    """A context manager. Each worker runs all the processors."""

    def __init__(self, settings, folder, command):
        self._settings, self._folder, self._command = settings, folder, command
        self._numbers = itertools.count(1)
        self._started, self._claimed = [], set()
        self.workers = {}
        """Those that should be running, by worker id."""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self._started:
            worker.kill()

    def start(self, name=None):
        """Returns its id."""
        name = name or f"worker-{next(self._numbers)}"
        settings = self._settings.model_copy(update={"worker_id": name, "log_level": "debug"})
        self.workers[name] = worker = Worker(self._command, settings, self._folder)
        self._started.append(worker)
        return name

    def stop(self, name):
        worker = self.workers.pop(name)
        worker.process.terminate()
        assert worker.process.wait(PATIENCE_S) == 0, f"SIGTERM did not end {name} cleanly."

    def check(self):
        for name, worker in list(self.workers.items()):
            ended = worker.process.poll() is not None and self.workers.get(name) is worker
            assert not ended, f"{name} has stopped by itself:\n{worker.output[-3000:]}"

    def settle(self, fewest, most):
        """Afterwards every worker holds a partition of every processor, so no fault can hit an idle one."""
        while len(self.workers) < fewest:
            self.start()
        while len(self.workers) > most:
            self.stop(next(iter(self.workers)))
        self._claimed = set()
        self.wait_until(lambda: self.holders() == [set(self.workers)] * len(PROCESSORS))

    def claim(self, dice):
        """The id of a worker that no other fault of this phase has."""
        name = dice.choice(sorted(self.workers.keys() - self._claimed))
        self._claimed.add(name)
        return name

    def holders(self):
        """For each group that is not rebalancing, the workers with partitions."""
        return [
            {
                name
                for name, share in shares.items()
                if ConsumerProtocolMemberAssignment.decode(share).assignment
            }
            for state, shares in self._groups()
            if state == "Stable"
        ]

    def has_joined(self, name):
        return any(name in shares for _, shares in self._groups())

    def solvers(self):
        """Each child process, with its worker."""
        found = []
        for worker in list(self.workers.values()):
            with contextlib.suppress(psutil.NoSuchProcess):
                found += [(child, worker) for child in psutil.Process(worker.process.pid).children()]
        return found

    def wait_until(self, condition):
        return wait_until(lambda: self.check() or condition(), PATIENCE_S)

    def _groups(self):
        """Each group's state, and its workers' assignments."""
        time.sleep(0.2)  # It is asked in loops, and the brokers have better things to do.
        try:
            answers = asyncio.run(asyncio.wait_for(self._describe_groups(), 10))
        except (KafkaError, OSError):
            return []
        return [
            (state, {client.split(".")[1]: share for _, client, _, _, share in members})
            for answer in answers
            for _, _, state, _, _, members, *_ in answer.groups
        ]

    async def _describe_groups(self):
        """Not with librdkafka 2.16, which has aborted its process after this request and an outage."""
        admin = AIOKafkaAdminClient(bootstrap_servers=self._settings.broker.split(","))
        try:
            await admin.start()
            # One at a time, since aiokafka 0.14 misreads an answer with several.
            names = map(self._settings.prefixed, PROCESSORS)
            return [answer for name in names for answer in await admin.describe_consumer_groups([name])]
        finally:
            await admin.close()


def log_of(worker, text):
    """The lines that start with this text."""
    *whole, _ = worker.output.split("\n")
    lines = (json.loads(line) for line in whole if line.startswith("{") and f'"text": "{text}' in line)
    return [line | {"time": datetime.fromisoformat(line["time"])} for line in lines]
