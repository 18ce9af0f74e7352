"""A processor's assigned partitions in one worker, and the thread that works on each."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable

from confluent_kafka import KafkaError, KafkaException

from czca.streaming.avro.schema_registry import RegistryUnavailable
from czca.streaming.client.access import FORBIDDEN, BrokerUnavailable
from czca.streaming.client.records import Transactions
from czca.streaming.runtime.driver import group_member
from czca.streaming.runtime.errors import Preempted, UpgradeNeeded, WorkerFailed
from czca.streaming.runtime.feed import Feed, Fetched
from czca.streaming.runtime.inbox import Inbox
from czca.streaming.runtime.session import Session
from czca.streaming.runtime.status import TaskStatus
from czca.streaming.runtime.waiting import wait_for_upgrade
from czca.streaming.runtime.wiring import Wiring

log = logging.getLogger(__name__)

RETRY_S = 1.0
_HOPELESS = {
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.RECORD_LIST_TOO_LARGE,
    KafkaError.INVALID_RECORD,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    *FORBIDDEN,
}
HAND_OVER_S = 3.0
"""How long tasks get to finish a commit. One that takes longer is fenced by its successor."""


class Host:
    """Has a task for each partition that the processor's group gives this worker."""

    def __init__(self, wiring: Wiring, fail: Callable[[BaseException], None]) -> None:
        self._wiring, self._fail = wiring, fail
        self._tasks: dict[int, PartitionTask] = {}
        self._closing = False
        self.member = group_member(wiring.settings, wiring.processor.name, list(wiring.inputs), self)

    def assigned(self, partitions: set[int], feed: Feed) -> None:
        if not self._closing:
            self._tasks = {each: PartitionTask(self._wiring, each, feed, self._fail) for each in partitions}
            self._wiring.assigned[self._wiring.processor.name] = {
                n: task.status for n, task in self._tasks.items()
            }

    async def revoked(self) -> None:
        tasks, self._tasks = self._tasks.values(), {}
        self._wiring.assigned.pop(self._wiring.processor.name, None)
        for task in tasks:
            task.stop()
        deadline = time.monotonic() + HAND_OVER_S
        while any(task.running for task in tasks) and time.monotonic() < deadline:
            await asyncio.sleep(0.01)

    def deliver(self, fetched: Fetched) -> None:
        if task := self._tasks.get(fetched.partition):
            task.deliver(fetched)

    def fail(self, error: BaseException) -> None:
        if not self._closing:
            self._fail(error)

    async def close(self) -> None:
        self._closing = True
        await self.revoked()
        await self.member.stop()


class PartitionTask:
    """Until its first record it has no thread, no producer and no tables."""

    def __init__(
        self, wiring: Wiring, partition: int, feed: Feed, fail: Callable[[BaseException], None]
    ) -> None:
        self._wiring, self._partition, self._feed, self._fail = wiring, partition, feed, fail
        self._name = wiring.settings.transactional_id(wiring.processor.name, partition)
        # All the inputs, unless the partition was added to some of them later.
        topics = [topic for topic in wiring.inputs if feed.has(topic, partition)]
        self._inbox = Inbox(feed, topics, partition)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=self._name, daemon=True)
        self._warned_s = 0.0
        self._place = {"processor": wiring.processor.name, "partition": partition}
        self.status = TaskStatus(topics)

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def deliver(self, fetched: Fetched) -> None:
        self._inbox.put(fetched)
        if self._thread.ident is not None:
            return
        if fetched.records or fetched.deleted_to or self._inbox.is_full(fetched.topic):
            self.status.restoring = True
            self.status.reach({fetched.topic: fetched.start})
            self._thread.start()
        else:
            self.status.reach({fetched.topic: fetched.end})

    def stop(self) -> None:
        self._stop.set()
        self._inbox.arrived.set()

    def _run(self) -> None:
        """Whatever goes wrong with Kafka, the cure is the same: forget, fence, restore, read again."""
        again = False
        while not self._stop.is_set():
            try:
                # A zombie that fenced without asking would take the partition from its owner.
                if self._feed.is_current():
                    again, rewind = True, again
                    self._work(rewind)
            except Preempted as preempted:
                if preempted.__cause__:
                    self._judge(preempted.__cause__)
            except BaseException as error:
                self._judge(error)
            self.status.restoring = True
            self._stop.wait(RETRY_S)

    def _judge(self, error: BaseException) -> None:
        self._wiring.metrics.note_error(self._wiring.processor.name)
        if isinstance(error, KafkaException) and error.args[0].code() in _HOPELESS:
            error = WorkerFailed(f"{self._name}: Kafka refused. {error.args[0].str()}")
        if isinstance(error, KafkaException | BrokerUnavailable | RegistryUnavailable):
            log.warning(
                "%s starts again from what it last committed: %s", self._name, error, extra=self._place
            )
        else:
            self._stop.set()
            self._fail(error)

    def _work(self, rewind: bool) -> None:
        transactions = Transactions(self._wiring.settings, self._name, self._waiting)
        try:
            log.debug("Restoring the tables.", extra=self._place)
            session = Session(
                self._wiring, self._partition, self._feed, self._inbox, transactions, self._stop, self.status
            )
            log.debug("Restored the tables.", extra=self._place)
            if rewind:
                session.rewind()
            session.run()
        except UpgradeNeeded as need:
            wait_for_upgrade(self._wiring, need, transactions, self.status, self._stop)
        finally:
            transactions.abandon()

    def _waiting(self) -> None:
        if self._stop.is_set():
            raise Preempted
        if time.monotonic() - self._warned_s > 10:
            self._warned_s = time.monotonic()
            log.warning(
                "%s is waiting for Kafka at %s.", self._name, self._wiring.settings.broker, extra=self._place
            )
