"""Apache Kafka for tests and benchmarks."""

import time
from contextlib import contextmanager, suppress

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from czca.streaming.brokers.apache import apache_cluster

PATIENCE_S = 120


@contextmanager
def apache_kafka():
    """Run one empty broker and yield its address."""
    with apache_cluster(1) as cluster:
        yield cluster.address


def kill_brokers(cluster, *node_ids):
    """With SIGKILL: these brokers, or all."""
    for node_id in node_ids or cluster.nodes:
        if broker := cluster.running.pop(node_id, None):
            broker.kill()


def leader_of(cluster, topic, partition):
    """Waits until a running broker leads the partition."""
    admin = AdminClient({"bootstrap.servers": cluster.address, "log_level": 0})
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        with suppress(KafkaException, KeyError):
            leader = admin.list_topics(timeout=2).topics[topic].partitions[partition].leader
            if leader in cluster.running:
                return leader
        time.sleep(0.1)
    raise TimeoutError(f"No running broker leads {topic}, partition {partition}.")
