"""Deals a processor's partitions to its workers."""

from collections.abc import Mapping
from typing import Any

from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment

from czca.streaming.client.settings import USUAL_REGIONS, KafkaSettings


def assignor(settings: KafkaSettings) -> type:
    """Partition n of every input goes to one worker, and the usual regions' partitions go round first.

    Kafka's range assignor would give six of those nine regions to one of two workers.
    """
    order = dict.fromkeys([*map(settings.partition_of, USUAL_REGIONS), *range(settings.partitions)])
    places = {partition: place for place, partition in enumerate(order)}

    class InTurns(RangePartitionAssignor):  # type: ignore[misc]
        name = "czca-in-turns"

        @classmethod
        def assign(cls, cluster: Any, members: Mapping[str, Any]) -> dict[str, Any]:
            def own(topic: str, turn: int) -> list[int]:
                # The broker's, so that a record on a partition added later still gets a dead letter.
                partitions = cluster.partitions_for_topic(topic) or ()
                return sorted(each for each in partitions if places.get(each, each) % len(members) == turn)

            return {
                member: ConsumerProtocolMemberAssignment(
                    cls.version, [(topic, own(topic, turn)) for topic in sorted(metadata.subscription)], b""
                )
                for turn, (member, metadata) in enumerate(sorted(members.items()))
            }

    return InTurns
