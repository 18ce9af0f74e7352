"""One processor in one worker: a task for each partition that its group gives it."""

import asyncio
import time
from collections.abc import Callable

from czca.streaming.runtime.driver import group_member
from czca.streaming.runtime.feed import Feed, Fetched
from czca.streaming.runtime.partition_task import PartitionTask
from czca.streaming.runtime.status import TaskStatus
from czca.streaming.runtime.wiring import Wiring

HAND_OVER_S = 3.0
"""How long tasks get to finish a commit. One that takes longer is fenced by its successor."""


class Host:
    def __init__(self, wiring: Wiring, fail: Callable[[BaseException], None]) -> None:
        self._wiring, self._fail = wiring, fail
        self._tasks: dict[int, PartitionTask] = {}
        self._closing = False
        self.ready = False
        self.member = group_member(wiring.settings, wiring.processor.name, list(wiring.inputs), self)

    @property
    def statuses(self) -> dict[int, TaskStatus]:
        return {partition: task.status for partition, task in self._tasks.items()}

    def assigned(self, partitions: set[int], feed: Feed) -> None:
        if not self._closing:
            self._tasks = {each: PartitionTask(self._wiring, each, feed, self._fail) for each in partitions}
            self.ready = True

    async def revoked(self) -> None:
        tasks, self._tasks = self._tasks.values(), {}
        self.ready = False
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
