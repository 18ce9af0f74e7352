"""One partition's work, from a restore until the first failure."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import NoReturn, TypeVar

from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.base import Message
from czca.processor_contract import Misconfigured, SolverFailed
from czca.streaming.avro.codec import LARGE_BYTES
from czca.streaming.avro.errors import NotSwitchedOn
from czca.streaming.checkpoints import WAY_OUT
from czca.streaming.client.records import Outgoing, Transactions, append_time, records_of
from czca.streaming.runtime.changelog import Changelog
from czca.streaming.runtime.errors import Preempted, UpgradeNeeded, WorkerFailed
from czca.streaming.runtime.events import Event, EventReader, Progress
from czca.streaming.runtime.feed import Feed, Fetched
from czca.streaming.runtime.inbox import Inbox
from czca.streaming.runtime.journal import Journal
from czca.streaming.runtime.log_lines import about, whereabouts
from czca.streaming.runtime.merge import Merge
from czca.streaming.runtime.state import Changes
from czca.streaming.runtime.status import TaskStatus
from czca.streaming.runtime.wiring import Wiring

Value = TypeVar("Value")

BATCH_S = 0.1
"""Under load, how long handled events gather before they are committed."""
IDLE_S = 10.0
GIVE_WAY_S = 2.0
_ASK_AGAIN_S = 0.1
_HEADER_BYTES = 360
"""Of a batch, a signature and the transaction's name."""


class Session:
    """Events are handled in memory. A transaction is open only while a finished batch is written."""

    def __init__(
        self,
        wiring: Wiring,
        partition: int,
        feed: Feed,
        inbox: Inbox,
        transactions: Transactions,
        stop: threading.Event,
        status: TaskStatus,
    ) -> None:
        self._wiring, self._partition, self._feed, self._inbox = wiring, partition, feed, inbox
        self._transactions, self._stop, self._status = transactions, stop, status
        self._journal = Journal(wiring, partition)
        self._tables = Changelog(wiring, partition)
        # Asked first, since a successor could move the group's offsets past what is restored.
        committed = self._insist(lambda: feed.committed(inbox.topics, partition))
        self._state, self._progress = self._tables.restore(transactions, stop.is_set)
        self._check_tables(committed)
        self._readers = {
            topic: EventReader(
                wiring, topic, partition, self._progress.get(topic, Progress()), self._tables.restored
            )
            for topic in inbox.topics
        }
        self._merge = Merge({topic: each.read_to for topic, each in self._readers.items()})
        self._outputs: list[Outgoing] = []
        self._changes: Changes = {}
        self._commit_by_s: float | None = None

    def rewind(self) -> None:
        """Fetch again what an earlier session took but did not commit."""
        for topic, reader in self._readers.items():
            self._inbox.rewind(topic, reader.read_to)

    def run(self) -> None:
        self._check_inputs()
        self._store_group_offsets()  # They may have expired.
        self._report_positions()
        self._status.restoring = False
        while not self._stop.is_set():
            self._inbox.arrived.clear()
            more = self._fill()
            if event := self._merge.pop():
                self._handle(event)
            elif not more:
                self._pass_markers()
                self._commit()
                # A message whose last parts are yet to come is not work that waits.
                self._status.reach({t: self._readers[t].read_to for t in self._merge.empty_inputs()})
                self._wait()
            if self._commit_by_s is not None and time.monotonic() > self._commit_by_s:
                self._pass_markers()
                self._commit()

    def _insist(self, ask: Callable[[], Value | None]) -> Value:
        while (answer := ask()) is None:
            if self._stop.wait(_ASK_AGAIN_S):
                raise Preempted
        return answer

    def _check_tables(self, committed: Mapping[str, int]) -> None:
        """The group's offsets follow each transaction, so tables behind them have lost one."""
        settings, name = self._wiring.settings, self._wiring.processor.name
        for topic, offset in committed.items():
            if offset > (resume_at := self._progress.get(topic, Progress()).resume_at):
                raise WorkerFailed(
                    f"The tables of {name} have come to offset {resume_at} of {topic}, partition "
                    f"{self._partition}, but its group has committed {offset}. Going on could repeat results "
                    f"and payments. Bring back what {settings.table_topic(name)} has lost. If somebody "
                    f"has moved the offsets instead, delete the consumer group {settings.prefixed(name)}."
                )

    def _check_inputs(self) -> None:
        ends = self._insist(lambda: self._feed.log_ends(list(self._readers), self._partition))
        for topic in self._progress.keys() & self._readers.keys():
            if ends[topic] < self._progress[topic].handled_to:
                raise WorkerFailed(
                    f"{topic}, partition {self._partition}, ends at offset {ends[topic]}, but "
                    f"{self._wiring.processor.name} has handled it up to {self._progress[topic].handled_to}. "
                    "The topic has lost records, or was deleted and created again without the tables. "
                    + WAY_OUT
                )

    def _fill(self) -> bool:
        """Decodes only for inputs that have run dry, so the backlog stays in the bounded inbox."""
        took = False
        for topic in self._merge.empty_inputs():
            reader = self._readers[topic]
            for fetched in self._inbox.take(topic):
                took = True
                if fetched.end < fetched.start:
                    raise WorkerFailed(
                        f"{topic}, partition {self._partition}, has lost records already read."
                    )
                if not fetched.start <= reader.read_to <= fetched.end:  # The tables say where we are.
                    self._inbox.rewind(topic, reader.read_to)
                    break
                self._give_way(fetched)
                events = list(reader.read(fetched))
                self._merge.add(topic, events, reader.read_to)
                if events and events[-1].need:
                    break
        return took

    def _pass_markers(self) -> None:
        """Or a marker that retention deletes would look like a lost record. Only between two events."""
        for topic in self._merge.empty_inputs():
            progress, resume_at = self._progress.get(topic, Progress()), self._readers[topic].resume_at
            if resume_at > progress.resume_at:
                self._progress[topic] = Progress(resume_at, progress.handled_to)
                self._commit_by_s = self._commit_by_s or time.monotonic()

    def _store_group_offsets(self) -> None:
        self._feed.hint(self._partition, {topic: each.resume_at for topic, each in self._progress.items()})

    def _report_positions(self) -> None:
        progress = {topic: self._progress.get(topic, Progress()) for topic in self._readers}
        self._status.reach({topic: max(each.resume_at, each.handled_to) for topic, each in progress.items()})

    def _wait(self) -> None:
        ask_at_s = self._merge.ask_at_s()
        if ask_at_s is None:
            if not self._stop.is_set():
                self._inbox.arrived.wait(IDLE_S)
        elif (seconds := ask_at_s - time.monotonic()) > 0:
            self._inbox.arrived.wait(seconds)
        else:
            self._ask_for_ends()

    def _ask_for_ends(self) -> None:
        asked_s = time.monotonic()
        ends = self._feed.log_ends(list(self._readers), self._partition)
        if ends and all(ends[topic] >= reader.read_to for topic, reader in self._readers.items()):
            self._merge.note_ends(ends, asked_s)
        else:
            self._stop.wait(_ASK_AGAIN_S)

    def _give_way(self, fetched: Fetched) -> None:
        """The topic's first reader is on the way to the capacity notice, and threads share one core."""
        wiring, topic, until_s = self._wiring, fetched.topic, time.monotonic() + GIVE_WAY_S
        first = wiring.assigned.get(wiring.first_reader(wiring.inputs[topic]), {}).get(self._partition)
        large = [record.offset for record in fetched.records if len(record.value or b"") >= LARGE_BYTES]
        while large and first and first is not self._status and time.monotonic() < until_s:
            if not first.is_working_up_to(topic, large[-1] + 1) or self._stop.wait(0.02):
                return

    def _handle(self, event: Event) -> None:
        if event.need:
            self._commit()
            raise event.need
        refusals = (*event.dead_letters, *event.answers)
        records = [record for each in refusals for record in self._records_of(each)]
        outputs: list[Message] = []
        if event.message is not None:
            try:
                outputs, changes = self._state.step(
                    event.message,
                    append_time(event.appended_ms),
                    self._solve,
                    event.signed,
                    self._wiring.market_format.written.number,
                )
                records += [record for output in outputs for record in self._records_of(output)]
                self._check_format(changes)
            except Misconfigured as error:
                self._commit()
                raise WorkerFailed(str(error), about(event.message)) from None
            except NotSwitchedOn as error:
                self._commit()
                raise UpgradeNeeded(str(error), event.message.region) from None
            except Exception as error:
                self._fail_on(event, event.message, f"with {whereabouts(error)}. This is a bug.")
            for each in records:
                size = len(each.key) + len(each.value or b"") + _HEADER_BYTES
                if size > self._wiring.most_bytes(each.topic):
                    cause = f"with an output of {size:,} bytes, which is too large for {each.topic}."
                    self._fail_on(event, event.message, cause)
            self._changes |= changes
        self._outputs += records
        self._journal.handled(event, outputs)
        self._progress[event.topic] = event.progress
        if event.fingerprint:
            self._tables.fingerprints[event.topic] = event.fingerprint
        self._commit_by_s = self._commit_by_s or time.monotonic() + BATCH_S

    def _check_format(self, changes: Changes) -> None:
        """Now, and not at the commit, so that the events before this one can still be committed."""
        wiring = self._wiring
        for where, row in changes.items() if wiring.market_format.is_held_back else ():
            if where.table not in wiring.market_format.written.tables.get(wiring.processor.name, ()):
                raise NotSwitchedOn(f"The table {where.table}")
            if row is not None:
                wiring.codec.encode(row)

    def _fail_on(self, event: Event, message: Message, cause: str) -> NoReturn:
        self._commit()
        wiring, offset = self._wiring, event.progress.handled_to - 1
        raise WorkerFailed(
            f"{wiring.processor.name} failed on message {message.message_id[:MAX_TEXT_LENGTH]!r} "
            f"({event.topic}, partition {self._partition}, offset {offset}) {cause} "
            + self._readers[event.topic].refusals.way_past(offset),
            about(message),
        ) from None

    def _records_of(self, message: Message) -> list[Outgoing]:
        wiring = self._wiring
        return records_of(message, wiring.settings, wiring.catalogue, wiring.codec)

    def _solve(self, work: Callable[[], Value], seconds: float) -> Value:
        try:
            self._commit()  # Earlier events need not wait for this one, nor be solved again after it.
        except Exception as error:
            raise Preempted from error  # Past the processor, which must not answer our trouble.
        metrics, name = self._wiring.metrics, self._wiring.processor.name
        self._status.solving = True
        try:
            with metrics.solve_seconds.labels(name).time():
                return self._wiring.solver.solve(work, seconds, self._stop)
        except SolverFailed:
            metrics.solve_failures.labels(name).inc()
            raise
        finally:
            self._status.solving = False

    def _commit(self) -> None:
        if self._commit_by_s is None:
            return
        self._tables.commit(self._transactions, self._outputs, self._changes, self._progress)
        self._store_group_offsets()
        self._outputs, self._changes, self._commit_by_s = [], {}, None
        self._journal.committed()
        self._report_positions()
