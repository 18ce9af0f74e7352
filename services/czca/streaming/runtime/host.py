"""One processor in one worker: a lane for each partition that its group gives it."""

import asyncio
import time
from collections.abc import Callable

from czca.streaming.runtime.driver import ProcessorApp
from czca.streaming.runtime.feed import Feed, Fetched
from czca.streaming.runtime.partition_task import Lane
from czca.streaming.runtime.status import LaneStatus
from czca.streaming.runtime.wiring import Wiring

HAND_OVER_S = 3.0
"""How long lanes get to finish a commit. One that takes longer is fenced by its successor."""


class Host:
    def __init__(self, wiring: Wiring, fail: Callable[[BaseException], None]) -> None:
        self._wiring, self._fail = wiring, fail
        self._lanes: dict[int, Lane] = {}
        self._closing = False
        self.ready = False
        self.app = ProcessorApp(wiring.settings, wiring.processor.name, list(wiring.inputs), self)

    @property
    def statuses(self) -> dict[int, LaneStatus]:
        return {partition: lane.status for partition, lane in self._lanes.items()}

    def assigned(self, partitions: set[int], feed: Feed) -> None:
        if not self._closing:
            self._lanes = {each: Lane(self._wiring, each, feed, self._fail) for each in partitions}
            self.ready = True

    async def revoked(self) -> None:
        lanes, self._lanes = self._lanes.values(), {}
        self.ready = False
        for lane in lanes:
            lane.stop()
        deadline = time.monotonic() + HAND_OVER_S
        while any(lane.running for lane in lanes) and time.monotonic() < deadline:
            await asyncio.sleep(0.01)

    def deliver(self, fetched: Fetched) -> None:
        if lane := self._lanes.get(fetched.partition):
            lane.deliver(fetched)

    def fail(self, error: BaseException) -> None:
        if not self._closing:
            self._fail(error)

    async def close(self) -> None:
        self._closing = True
        await self.revoked()
        await self.app.stop()
