from types import SimpleNamespace

import pytest

from czca.streaming.client.settings import USUAL_REGIONS, KafkaSettings
from czca.streaming.runtime.assignor import assignor

SETTINGS = KafkaSettings()


def deal(workers, partitions=SETTINGS.partitions):
    dealer = assignor(SETTINGS)
    cluster = SimpleNamespace(partitions_for_topic=lambda _: set(range(partitions)))
    members = {f"worker-{n}": dealer.metadata(["bids", "gates"]) for n in range(workers)}
    return [dict(each.assignment) for each in dealer.assign(cluster, members).values()]


@pytest.mark.parametrize("workers", [1, 2, 3, 5, 9, 30])
@pytest.mark.parametrize("partitions", [22, 25])
def test_each_partition_goes_to_one_worker_with_all_its_inputs(workers, partitions):
    hands = deal(workers, partitions)
    assert all(hand["bids"] == hand["gates"] for hand in hands)
    assert sorted(partition for hand in hands for partition in hand["bids"]) == list(range(partitions))


@pytest.mark.parametrize("workers", range(2, 10))
def test_no_worker_has_two_regions_more_than_another(workers):
    busy = set(map(SETTINGS.partition_of, USUAL_REGIONS))
    counts = [len(busy.intersection(hand["bids"])) for hand in deal(workers)]
    assert max(counts) - min(counts) <= 1
