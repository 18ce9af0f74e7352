"""Whether the topics are still the log that the processors' tables were made from."""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from confluent_kafka.admin import AdminClient

from czca.streaming.admin.topics import TopicMismatch, partition_counts
from czca.streaming.catalogue import Catalogue
from czca.streaming.checkpoints import (
    FINGERPRINTS,
    PROGRESS,
    START,
    WAY_OUT,
    Fingerprint,
    MarkerCheck,
    read_fingerprints,
    task_of,
)
from czca.streaming.client.logs import Partition, first_records, read_log
from czca.streaming.client.offsets import high_watermarks, log_starts
from czca.streaming.client.settings import KafkaSettings

_FIRST_LOOK = 64
"""Offsets from the end of a table topic."""
_ASK_AGAIN_S = 2.0


@dataclass(slots=True)
class _Tail:
    """The last records of a table topic's partition. An aborted one also tells what its task had read."""

    values: dict[bytes, bytes | None] = field(default_factory=dict)
    transactions: int = 0
    markers: MarkerCheck = field(default_factory=MarkerCheck)

    def by_task(self, kind: bytes, partition: int) -> dict[int, bytes]:
        tasks = ((task_of(kind, key, partition), value) for key, value in self.values.items())
        return {task: value for task, value in tasks if task is not None and value}


def check_log(
    settings: KafkaSettings, catalogue: Catalogue, processors: Iterable[str], stop: Callable[[], bool]
) -> None:
    """Raises TopicMismatch. It reads only the ends of the tables, and one record of each input."""
    admin = AdminClient(settings.client_config())
    counts = partition_counts(settings, admin)
    names = {settings.table_topic(name): name for name in processors if settings.table_topic(name) in counts}
    numbers = range(settings.partitions)
    # Asked before the tables are read, since a task writes to its tables before its first output.
    own = {t: [o for o in _own_outputs(settings, catalogue, n) if o in counts] for t, n in names.items()}
    written = high_watermarks(
        settings, admin, [(o, n) for each in own.values() for o in each for n in numbers]
    )
    tails = _tails(settings, admin, [(topic, n) for topic in names for n in numbers], stop)
    if stop():
        return
    fingerprints: dict[tuple[Partition, Fingerprint], str] = {}
    bare_offsets: dict[tuple[Partition, int], str] = {}
    for (tables, number), tail in tails.items():
        name = names[tables]
        if tail.values.keys() <= {START} and (used := [o for o in own[tables] if written[o, number]]):
            raise TopicMismatch(
                f"{tables}, partition {number}, is empty, though {name} has written to {used[0]}. The tables "
                f"were deleted, or left out of a copy. {WAY_OUT}"
            )
        inputs = {settings.prefixed(t.name) for t in catalogue.inputs_of(name) if "compact" not in t.cleanup}
        for task, value in tail.by_task(PROGRESS, number).items():
            known = read_fingerprints(tail.by_task(FINGERPRINTS, number).get(task))
            for topic, offsets in json.loads(value).items():
                if not topic.startswith(settings.prefixed("")):
                    raise TopicMismatch(f"{tables} holds offsets of {topic}, so it is a copy. {WAY_OUT}")
                if topic in inputs and task < counts.get(topic, 0):
                    if topic in known:
                        fingerprints[(topic, task), known[topic]] = name
                    else:
                        bare_offsets[(topic, task), max(offsets)] = name
    for where, fingerprint in changed_records(settings, admin, fingerprints, stop):
        raise TopicMismatch(
            f"{where[0]}, partition {where[1]}, does not have the record at offset {fingerprint.offset} that "
            f"{fingerprints[where, fingerprint]} handled there. The topic was copied, or deleted and created "
            f"again. {WAY_OUT}"
        )
    _check_ends(settings, admin, bare_offsets)


def changed_records(
    settings: KafkaSettings,
    admin: AdminClient,
    fingerprints: Collection[tuple[Partition, Fingerprint]],
    stop: Callable[[], bool],
) -> Iterator[tuple[Partition, Fingerprint]]:
    """Those whose offset holds something else. One that lies before or after the log proves nothing."""
    waiting: dict[Partition, list[Fingerprint]] = defaultdict(list)
    for where, fingerprint in fingerprints:
        waiting[where].append(fingerprint)
    while turn := {where: each.pop() for where, each in waiting.items() if each}:
        found = first_records(settings, {where: each.offset for where, each in turn.items()}, stop)
        suspects = [
            where
            for where, record in found.items()
            if Fingerprint.of(record.offset, record.appended_ms, record.value) != turn[where]
        ]
        starts = log_starts(settings, admin, suspects)
        yield from ((where, turn[where]) for where in suspects if starts[where] <= turn[where].offset)


def _own_outputs(settings: KafkaSettings, catalogue: Catalogue, name: str) -> list[str]:
    """Not those that it reads: the scheduler's ticks may come before its first transaction."""
    topics = catalogue.outputs_of(name)
    return [settings.prefixed(t.name) for t in topics if t.writers == (name,) and name not in t.readers]


def _tails(
    settings: KafkaSettings, admin: AdminClient, partitions: list[Partition], stop: Callable[[], bool]
) -> dict[Partition, _Tail]:
    """Far enough back for two transactions. Uncommitted, so that an open one delays no start."""
    ends, back = high_watermarks(settings, admin, partitions), _FIRST_LOOK
    tails: dict[Partition, _Tail] = {}
    while partitions:
        starts = {where: max(0, ends[where] - back) for where in partitions}
        tails |= {where: _Tail() for where in partitions}
        for record in read_log(settings, starts, follow=False, stop=stop, starts=starts, committed=False):
            where, key = (record.topic() or "", record.partition() or 0), record.key() or b""
            tail = tails[where]
            if tail.markers.lacks_marker_before(record.offset() or 0, key):
                raise TopicMismatch(MarkerCheck.refusal(*where))
            is_row = key.startswith(b"[")
            tail.values[b"[" if is_row else key] = None if is_row else record.value()
            tail.transactions += key == PROGRESS
        partitions = [where for where in partitions if starts[where] and tails[where].transactions < 2]
        back *= _FIRST_LOOK
    return tails


def _check_ends(
    settings: KafkaSettings, admin: AdminClient, offsets: Mapping[tuple[Partition, int], str]
) -> None:
    """For tables without fingerprints. It asks twice, since a leader that has just taken over may lag."""
    short = list(offsets)
    for pause_s in (0, _ASK_AGAIN_S):
        time.sleep(pause_s)
        ends = high_watermarks(settings, admin, {where for where, _ in short})
        if not (short := [(where, offset) for where, offset in short if ends[where] < offset]):
            return
    where, offset = short[0]
    raise TopicMismatch(
        f"{where[0]}, partition {where[1]}, ends at offset {ends[where]}, but {offsets[where, offset]} has "
        f"read it up to {offset}. The topic was copied, or has lost records. {WAY_OUT}"
    )
