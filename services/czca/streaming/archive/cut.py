"""A state of a running market that it could have crashed in: tables, progress and outputs all agree.

Each task's tables are taken after one of its transactions. The topics are taken a moment later, without the
outputs of any later transaction, which the restored workers will write again.
"""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass

from confluent_kafka import Message
from confluent_kafka.admin import AdminClient

from czca.streaming.admin.leaders import leaders_of, still_lead
from czca.streaming.catalogue import EVERY_PROCESSOR, Catalogue
from czca.streaming.checkpoints import FINGERPRINTS, PROGRESS, RESTORED, Restored, TransactionName, task_of
from czca.streaming.client.logs import Partition, StoredRecord, read_log
from czca.streaming.client.offsets import Offsets, high_watermarks, stable_offsets
from czca.streaming.client.settings import KafkaSettings

PATIENCE_S = 120.0


def read_between(
    settings: KafkaSettings,
    starts: Mapping[Partition, int],
    ends: Mapping[Partition, int],
    on_damage: Callable[[Message], None] | None = None,
) -> Iterator[StoredRecord]:
    """The committed records, once the transactions that are open among them have ended."""
    wanted = {where: end for where, end in ends.items() if starts.get(where, 0) < end}
    if not wanted:
        return
    heard_s = time.monotonic()

    def give_up_if_late() -> bool:
        if time.monotonic() - heard_s > PATIENCE_S:
            raise TimeoutError(
                f"A transaction on {settings.prefixed('*')} has been open for {PATIENCE_S:g} s, and nothing "
                "behind it can be read. Find it with kafka-transactions.sh, and archive again when it has "
                "ended."
            )
        return False

    log = read_log(
        settings,
        wanted,
        follow=False,
        stop=give_up_if_late,
        starts=starts,
        ends=wanted,
        on_damage=on_damage,
        prefetches_little=True,
    )
    with closing(log):
        for record in map(StoredRecord.of, log):
            if record.offset < wanted[record.topic, record.partition]:
                yield record
                heard_s = time.monotonic()


class Tables:
    """The latest record of each key in the table topics, by whole transactions."""

    def __init__(self) -> None:
        self.read_to: Offsets = {}
        self._latest: dict[Partition, dict[bytes, StoredRecord]] = defaultdict(dict)
        self._rows: dict[Partition, list[StoredRecord]] = defaultdict(list)
        self.progress: dict[tuple[str, int], StoredRecord] = {}
        """By table topic and task."""

    def add(self, record: StoredRecord) -> None:
        where, key = (record.topic, record.partition), record.key or b""
        if key.startswith(b"["):
            self._rows[where].append(record)
        elif not key.startswith(FINGERPRINTS):  # A restore makes its own.
            for each in (*(self._rows.pop(where, ()) if key == PROGRESS else ()), record):
                self._latest[where].pop(each.key or b"", None)
                if each.value is not None:
                    self._latest[where][each.key or b""] = each
            if (task := task_of(PROGRESS, key, record.partition)) is not None:
                self.progress[record.topic, task] = record

    def records(self) -> Iterator[StoredRecord]:
        for latest in self._latest.values():
            yield from latest.values()

    def restores(self) -> dict[int, Restored]:
        """By partition, if a restore made this cluster."""
        tasks = ((task_of(RESTORED, each.key, each.partition), each) for each in self.records())
        return {task: Restored.decode(each.value) for task, each in tasks if task is not None}

    def positions(self) -> Iterator[tuple[Partition, int]]:
        """How far each task has come in each input."""
        for (_, task), record in self.progress.items():
            yield from (((topic, task), max(at)) for topic, at in json.loads(record.value or b"{}").items())


class Lateness:
    """Tells the outputs of transactions that the tables lack."""

    def __init__(self, settings: KafkaSettings, catalogue: Catalogue, tables: Tables) -> None:
        self._settings, self._progress = settings, tables.progress
        self._writers = {settings.prefixed(topic.name): {*topic.writers} for topic in catalogue.topics}

    def is_late(self, record: StoredRecord) -> bool:
        name = TransactionName.among(record.headers)
        # An outside sender's header must not keep its record out.
        if name is None or not {name.processor, EVERY_PROCESSOR} & self._writers.get(record.topic, {"*"}):
            return False
        last = self._progress.get((self._settings.table_topic(name.processor), name.partition))
        return last is None or last.offset <= name.after


@dataclass(frozen=True, slots=True)
class Cut:
    tables: Tables
    ends: Offsets
    late: Mapping[Partition, Collection[int]]
    """Offsets before those ends whose records are left out."""
    began_ms: int
    """By this machine's clock, a time before the ends were asked for."""


def find_cut(
    settings: KafkaSettings,
    catalogue: Catalogue,
    topic_partitions: Collection[Partition],
    table_partitions: Collection[Partition],
) -> Cut:
    """Raises TimeoutError and BrokerUnavailable."""
    admin, tables = AdminClient(settings.client_config()), Tables()

    def read_tables() -> None:
        ends = high_watermarks(settings, admin, table_partitions)
        for record in read_between(settings, tables.read_to, ends):
            tables.add(record)
        tables.read_to = {where: max(end, tables.read_to.get(where, 0)) for where, end in ends.items()}

    read_tables()  # The bulk, so that the rest takes only a moment.
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        leaders = leaders_of(settings, admin, [*topic_partitions, *table_partitions])
        # A transaction with a record before these has ended, so the tables that are read next have it.
        settled = stable_offsets(settings, admin, topic_partitions)
        read_tables()
        began_ms = time.time_ns() // 1_000_000
        ends = high_watermarks(settings, admin, topic_partitions)
        lateness, late = Lateness(settings, catalogue, tables), defaultdict[Partition, set[int]](set)
        for record in read_between(settings, settled, ends, on_damage=lambda _: None):
            if lateness.is_late(record):
                late[record.topic, record.partition].add(record.offset)
        # The tables' ends are not all of one instant, so a task may have handled what is left out.
        limits = ends | {where: min(offsets) for where, offsets in late.items()}
        is_closed = all(position <= limits.get(where, position) for where, position in tables.positions())
        since = read_between(settings, tables.read_to, high_watermarks(settings, admin, table_partitions))
        if is_closed and not any(map(_is_unnamed_transaction, since)) and still_lead(settings, leaders):
            return Cut(tables, ends, dict(late), began_ms)
    raise TimeoutError(
        f"The tables and the topics did not agree at any moment in {PATIENCE_S:g} s. Workers of czca 0.1.0 "
        "can be archived only while they are idle, so try again between two gates. Otherwise look for a "
        "broker that is cut off, or a topic that has lost records."
    )


def _is_unnamed_transaction(record: StoredRecord) -> bool:
    """One of czca 0.1.0, whose outputs cannot be told from earlier ones."""
    return (record.key or b"").startswith(PROGRESS) and TransactionName.among(record.headers) is None
