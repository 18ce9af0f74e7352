"""Hosts the processors in memory, and lets each lag behind the others as it may on Kafka."""

import pickle
from collections import deque
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

from czca.messages.auctions import Decision
from czca.messages.base import Message
from czca.messages.runs import RunCleared
from czca.processors.registry import PROCESSORS
from tests.support.memory import CATALOGUE, MemoryHost, solve_inline

MOST_TRANSACTIONS = 10_000
"""Until the service is at rest."""


@dataclass(frozen=True, slots=True)
class Step:
    """A processor has handled one event. Without a processor, the one output came from outside."""

    processor: str | None
    event: Message | None
    at: datetime
    """When the event, or else the output, was appended."""
    outputs: tuple[Message, ...]
    tables: frozenset[str] = frozenset()
    """Those that it wrote."""


@lru_cache(256)
def _solved(work):
    return solve_inline(pickle.loads(work), None)


def solve_once(work, seconds):
    return _solved(pickle.dumps(work))


def topic_of(message):
    return CATALOGUE.topic_of(type(message))


class LaggingHost(MemoryHost):
    """A processor takes its events in the order of appending. A transaction may hold several steps, and
    then only the records of one topic keep their order.
    """

    def __init__(self, dice, now):
        super().__init__(*PROCESSORS.values(), now=now)
        self.solve, self._dice = solve_once, dice
        self.steps = []
        """In the order in which they were taken, with a None wherever all had come to rest."""
        self.waiting = {name: deque() for name in PROCESSORS}
        """The events that each processor has yet to take, with their append times."""

    def append(self, message):
        self.steps.append(Step(None, None, self.now, (self._enqueue(message),)))

    def work(self, transactions, but=()):
        """Whether all others have come to rest."""
        for _ in range(transactions):
            if not (busy := [name for name, events in self.waiting.items() if events and name not in but]):
                return True
            self._transact(self._dice.choice(busy))
        return False

    def rest(self):
        assert self.work(MOST_TRANSACTIONS), "The service does not come to rest."
        if self.steps[-1]:
            self.steps.append(None)

    def _transact(self, name):
        events, written = self.waiting[name], []
        for _ in range(min(len(events), self._dice.choice((1, 1, 2, 8)))):
            event, at = events.popleft()
            outputs, changes = self._step(name, event, at)
            self.steps.append(Step(name, event, at, tuple(outputs), frozenset(key.table for key in changes)))
            written += outputs
            if name == "auction" and any(isinstance(each, Decision | RunCleared) for each in outputs):
                break  # Its next result needs a solve, before which the runtime commits.
        places = {topic: self._dice.random() for topic in sorted({topic_of(each).name for each in written})}
        for message in sorted(written, key=lambda each: places[topic_of(each).name]):
            self._enqueue(message)

    def _enqueue(self, message):
        whole = self._append(message)
        for name in self.waiting.keys() & {*topic_of(whole).readers}:
            self.waiting[name].append((whole, self.now))
        self.now += timedelta(milliseconds=1)
        return whole
