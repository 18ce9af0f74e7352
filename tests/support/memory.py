"""Hosts processors without Kafka, on the runtime's own tables and context."""

import copy
import functools
import pickle
from collections import deque
from datetime import UTC, datetime, timedelta
from itertools import product

from czca.messages.signatures import Signature
from czca.processor_contract import SolverFailed
from czca.streaming.avro.parts import Assembler
from czca.streaming.catalogue import load_catalogue, load_codec
from czca.streaming.runtime.state import State

CATALOGUE = load_catalogue()
shared_codec = functools.cache(load_codec)
"""Making one takes longer than most tests."""


def solve_inline(work, seconds):
    """As the child process does it, but with no limit on time."""
    work = pickle.loads(pickle.dumps(work))
    try:
        return pickle.loads(pickle.dumps(work()))
    except Exception as error:
        raise SolverFailed(f"{type(error).__name__}: {error}") from error


class MemoryHost:
    """Processors wired by the catalogue. Every message and every table row goes through its codec.

    Set `now` to choose the append time, and `solve` to make solving fail.
    """

    def __init__(self, *processors, catalogue=CATALOGUE, now=datetime(2026, 1, 1, tzinfo=UTC)):
        self.now = now
        self.solve = solve_inline
        self.service_key = None
        """The public key that signs what the processors yield."""
        self.log = []
        """Every message so far, sent or yielded, in the order of appending."""
        self._catalogue = catalogue
        self._codec = shared_codec(self._catalogue, processors)
        self._processors, self._regions = processors, set()
        self._states = {p.name: State(p, self._catalogue) for p in processors}

    def send(self, *messages, at=None, signed=None):
        """Append each, and let the processors come to rest after it. Returns all that they yielded.

        A message and what follows from it are appended at `now`, which then moves on by 1 ms.
        """
        self.now = at or self.now
        yielded = []
        for message in messages:
            waiting = deque([(self._append(message), signed)])
            own = self.service_key and Signature(self.service_key, self.now)
            while waiting:
                outputs = [self._append(output) for output in self._deliver(*waiting.popleft())]
                waiting += ((output, own) for output in outputs)
                yielded += outputs
            self.now += timedelta(milliseconds=1)
        return yielded

    def messages(self, kind):
        """Those of a class, or of a topic given by name."""
        if isinstance(kind, str):
            return [m for m in self.log if self._catalogue.topic_of(type(m)).name == kind]
        return [m for m in self.log if isinstance(m, kind)]

    def table(self, processor, table, region):
        return dict(self._states[processor.name].rows(region, table.name))

    def fork(self):
        """Another host that goes on from here, as after a restore."""
        other = copy.copy(self)
        other.log, other._regions = list(self.log), set(self._regions)
        other._states = {p.name: State(p, self._catalogue) for p in self._processors}
        for processor, region in product(self._processors, self._regions):
            for table in processor.tables:
                other._states[processor.name].rows(region, table.name).update(
                    self.table(processor, table, region)
                )
        return other

    def _append(self, message):
        *_, whole = map(Assembler().add, map(self._codec.decode, self._codec.encode_parts(message)))
        self.log.append(whole)
        self._regions.add(whole.region)
        return whole

    def _deliver(self, message, signed=None):
        topic = self._catalogue.topic_of(type(message))
        for processor in self._processors:
            if topic in self._catalogue.inputs_of(processor.name):
                yield from self._step(processor.name, message, self.now, signed)[0]

    def _step(self, name, message, appended_at, signed=None):
        state, codec = self._states[name], self._codec
        outputs, changes = state.step(message, appended_at, self.solve, signed)
        for where, row in changes.items():
            if row is not None:
                state.rows(where.region, where.table)[where.key] = codec.decode(codec.encode(row))
        return outputs, changes
