"""Where some logs end, by the word of more than one broker."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.errors import KafkaError
from aiokafka.protocol.offset import OffsetRequest

ANSWER_S = 2.0
_AS_CONSUMER, _AS_OBSERVER = -1, -2
_READ_UNCOMMITTED = 0
_LATEST = -1


class LogEnds:
    """The furthest end that the leader and at least half of the replicas report.

    A confirmed record is on a majority, so one of them has it, even if the leader was replaced and does not
    know it. The leader also has the records that it has stamped and not yet replicated.
    """

    def __init__(self, client: AIOKafkaClient) -> None:
        self._client = client
        self._requests: set[asyncio.Task[Any]] = set()

    async def of(self, topics: Sequence[str], partition: int) -> dict[str, int] | None:
        """Open transactions are included. None if too few brokers answered."""
        cluster = self._client.cluster
        layouts = {topic: cluster._partitions.get(topic, {}).get(partition) for topic in topics}
        if all(layouts.values()):
            held: dict[int, list[str]] = defaultdict(list)
            for topic, layout in layouts.items():
                for broker in filter(cluster.broker_metadata, layout.replicas):
                    held[broker].append(topic)
            requests = [
                asyncio.create_task(self._ask(broker, own, partition, layouts))
                for broker, own in held.items()
            ]
            for request in requests:  # Those that are not waited for go on, so that they get to connect.
                self._requests.add(request)
                request.add_done_callback(self._requests.discard)
            reports: dict[str, dict[int, int]] = {topic: {} for topic in topics}
            for answer in asyncio.as_completed(requests):
                broker, ends = await answer
                for topic, end in ends.items():
                    reports[topic][broker] = end
                if all(_suffice(reports[topic], layouts[topic]) for topic in topics):
                    return {topic: max(each.values()) for topic, each in reports.items()}
        self._client.force_metadata_update()
        return None

    async def _ask(
        self, broker: int, topics: list[str], partition: int, layouts: dict[str, Any]
    ) -> tuple[int, dict[str, int]]:
        with contextlib.suppress(KafkaError, TimeoutError):
            async with asyncio.timeout(ANSWER_S):
                # An observer is told a replica's own end, which unlike the high watermark never lags.
                ends = await self._list(broker, _AS_OBSERVER, topics, partition)
                # Only a broker that takes itself for the leader answers a consumer.
                led = [topic for topic in ends if layouts[topic].leader == broker]
                watermarks = await self._list(broker, _AS_CONSUMER, led, partition) if led else {}
                followed = {topic: end for topic, end in ends.items() if topic not in led}
                return broker, followed | {topic: max(end, ends[topic]) for topic, end in watermarks.items()}
        return broker, {}

    async def _list(self, broker: int, role: int, topics: list[str], partition: int) -> dict[str, int]:
        request = OffsetRequest(role, _READ_UNCOMMITTED, [(each, [(partition, _LATEST)]) for each in topics])
        # On the usual connection the answer would queue behind a waiting fetch.
        response = await self._client.send(broker, request, group=ConnectionGroup.COORDINATION)
        return {topic: end for topic, [(_, error, _, end)] in response.topics if not error and end >= 0}


def _suffice(reports: dict[int, int], layout: Any) -> bool:
    return layout.leader in reports and 2 * len(reports) >= len(layout.replicas)
