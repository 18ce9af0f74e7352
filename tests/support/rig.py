"""The toy processors on a broker: their workers, and ways to send to them and read what they wrote."""

import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from confluent_kafka import Producer

from czca.streaming.admin.topics import create_topics
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer
from czca.streaming.runtime import WorkerFailed, serve
from tests.support.toys import CATALOGUE, CLERK, PARROT, Bell, Chore
from tests.support.workers import wait_until

HERE, ELSEWHERE = "core", "hansa"


class Rig:
    def __init__(self, workers):
        self.workers, self.settings = workers, workers.settings
        create_topics(self.settings, [CLERK, PARROT], CATALOGUE)
        self.writer, self.reader = Writer(self.settings, CATALOGUE), Reader(self.settings, CATALOGUE)
        self.send = self.writer.send

    def start(self, *names, **changes):
        names = [f"tests.support.toys:{name}" for name in names or ["CLERK"]]
        return self.workers.start(*names, catalogue="tests.support.toys:CATALOGUE", **changes)

    def read(self, topic="receipts"):
        return [received.message for received in self.reader.read(topic)]

    def until(self, cause, topic="receipts"):
        """The topic's messages, up to the one that the message `cause` led to."""
        deadline, messages = time.monotonic() + 60, []
        for received in self.reader.follow(topic, stop=lambda: time.monotonic() > deadline):
            messages.append(received.message)
            if received.message.caused_by == cause:
                return messages
        raise AssertionError(f"Nothing came of {cause}, only {causes(messages)[-5:]}.")

    def gateway(self, transactional=False, **options):
        """A function that appends any bytes, and its producer."""
        config = {"transactional.id": self.settings.prefixed("gateway")} if transactional else {}
        producer = Producer(
            self.settings.client_config() | config | {"message.max.bytes": 20_000_000} | options
        )
        producer.list_topics(timeout=10)
        if transactional:
            producer.init_transactions(30)
            producer.begin_transaction()

        def append(topic, value, key=b"core", region=HERE):
            partition = self.settings.partition_of(region)
            producer.produce(self.settings.prefixed(topic), value, key, partition=partition)
            assert producer.flush(30) == 0
            time.sleep(0.002)

        return append, producer


@contextlib.contextmanager
def serving(settings, **options):
    """In this process, which is quicker. Yields whether the worker has joined its group."""
    stop, joined = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as thread:
        worker = thread.submit(
            serve, settings, [CLERK], CATALOGUE, peers=(), stop=stop, on_ready=joined.set, **options
        )
        try:
            yield joined.is_set
        finally:
            stop.set()
            worker.result()


def failure_of(settings, **options):
    """Why a worker stops by itself."""
    stop = threading.Event()
    limit = threading.Timer(60, stop.set)
    limit.start()
    with pytest.raises(WorkerFailed) as failure:
        serve(settings, [CLERK], CATALOGUE, peers=(), stop=stop, **options)
    limit.cancel()
    return str(failure.value)


def chore(name, action="count", *words, region=HERE):
    return Chore(message_id=name, region=region, action=action, words=tuple(map(str, words)))


def bell(name):
    return Bell(message_id=name, region=HERE)


def causes(messages):
    return [message.caused_by for message in messages]


def next_solver(folder):
    path = wait_until(lambda: next(folder.glob("*.pid"), None))
    path.unlink()
    return int(path.stem)
