"""Holds what was fetched for one partition until its thread is ready for it."""

import threading
from collections import deque
from collections.abc import Iterable

from czca.streaming.runtime.feed import Feed, Fetched

FULL_BYTES = 8_000_000
TAKE_BYTES = 1_000_000


class Inbox:
    """Each input is bounded by itself, so a full one never keeps out one that the merge waits for."""

    def __init__(self, feed: Feed, topics: Iterable[str], partition: int) -> None:
        self._feed, self._partition, self.topics = feed, partition, list(topics)
        self._fetches: dict[str, deque[Fetched]] = {topic: deque() for topic in self.topics}
        self._bytes = dict.fromkeys(self._fetches, 0)
        self._lock = threading.Lock()
        self.arrived = threading.Event()

    def put(self, fetched: Fetched) -> None:
        with self._lock:
            self._fetches[fetched.topic].append(fetched)
            self._count(fetched.topic, _size(fetched))
        self.arrived.set()

    def take(self, topic: str) -> list[Fetched]:
        taken, size = [], 0
        with self._lock:
            while self._fetches[topic] and size < TAKE_BYTES:
                taken.append(self._fetches[topic].popleft())
                size += _size(taken[-1])
            self._count(topic, -size)
        return taken

    def rewind(self, topic: str, offset: int) -> None:
        with self._lock:
            self._fetches[topic].clear()
            self._feed.rewind(topic, self._partition, offset)
            self._count(topic, -self._bytes[topic])

    def is_full(self, topic: str) -> bool:
        return self._bytes[topic] >= FULL_BYTES

    def _count(self, topic: str, change: int) -> None:
        was_full = self.is_full(topic)
        self._bytes[topic] += change
        if was_full != self.is_full(topic):
            (self._feed.resume if was_full else self._feed.pause)(topic, self._partition)


def _size(fetched: Fetched) -> int:
    overhead = 200
    return overhead + sum(overhead + len(r.key or b"") + len(r.value or b"") for r in fetched.records)
