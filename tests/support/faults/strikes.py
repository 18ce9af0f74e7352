"""The kinds of fault.

Each is a generator. Up to its `yield` it prepares, before the phase's first input is sent. The rest runs
in a thread beside the phase and the other faults, and ends once the fault is over. It returns a Strike,
or None if it found nothing to hit.
"""

import contextlib
import os
import random
import signal
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

import psutil
from confluent_kafka import KafkaException, Producer
from confluent_kafka.admin import AdminClient

from czca.messages.actions import Rerun
from czca.messages.gates import GateClosed
from czca.messages.scheduling import MarketTime
from czca.processors.registry import PROCESSORS
from czca.streaming.brokers.apache import Cluster
from czca.streaming.client.access import WORTH_RETRYING
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.client.records import Outgoing, append_time
from czca.streaming.client.settings import KafkaSettings
from tests.support.apache import kill_brokers, leader_of
from tests.support.faults.fleet import PATIENCE_S, SERVING, Fleet, log_of
from tests.support.faults.market import REGIONS, Phase, Step
from tests.support.faults.signing import SigningWriter
from tests.support.workers import Worker, wait_until

TOPICS = {
    Phase.INTAKE: ("bid-submissions", "gate-events"),
    Phase.GATE_CLOSURE: ("bid-submissions", "gate-events", "order-books"),
    Phase.REPAIR: ("operator-actions", "award-reports", "run-states", "order-books"),
    Phase.SOLVE: ("forecasts", "market-time", "auction-results"),
    Phase.RELEASE: ("czc-reports", "market-time"),
    Phase.SETTLEMENT: ("sdac-results", "ledger", "market-time"),
}
"""The inputs that matter in each phase."""
_HOLD_S = 10
"""How long a fault that holds up a region waits for the others to reach the phase. All may be held up."""


@dataclass(frozen=True, slots=True)
class Stage:
    """What the faults of one phase work with."""

    settings: KafkaSettings
    cluster: Cluster | None
    fleet: Fleet
    step: Step
    sent: list
    """This round's inputs so far."""
    seen: Callable[[], list]
    """What the topics have received in this phase so far."""
    under_way: threading.Event = field(default_factory=threading.Event)
    over: threading.Event = field(default_factory=threading.Event)

    def wait_for_work(self, dice):
        self.under_way.wait()
        brief = self.step.phase in (Phase.GATE_CLOSURE, Phase.SOLVE)
        time.sleep(dice.uniform(0, 0.05 if brief else 1.6 if self.step.phase is Phase.REPAIR else 0.8))


@dataclass(frozen=True, slots=True)
class Restart:
    worker: Worker
    at: datetime
    serving_at: datetime
    load: float


@dataclass(frozen=True, slots=True)
class Strike:
    start: datetime
    end: datetime | None = None
    """Of a fault that lasts. It then counts if any of it fell within the phase."""
    shown_by: Callable[[list], bool] = lambda _: True
    """Whether the phase's records show that it had its effect."""
    restart: Restart | None = None


def kill_worker(stage, dice):
    name = stage.fleet.claim(dice)
    yield
    stage.wait_for_work(dice)
    stage.fleet.workers.pop(name).kill()
    killed_at = now()
    time.sleep(dice.uniform(0, 1))
    restarted_at, worker = now(), stage.fleet.workers[stage.fleet.start(name)]
    stage.fleet.wait_until(lambda: SERVING in worker.output)
    return Strike(killed_at, restart=Restart(worker, restarted_at, now(), os.getloadavg()[0]))


def kill_solver(stage, dice):
    """Only a child that is running, and only if its worker was waiting for its answer."""
    yield
    stage.under_way.wait()
    # Twice at most, since three deaths in one solve rightly end in a fallback.
    return _kill_running_solver(stage) or _kill_running_solver(stage)


def _kill_running_solver(stage):
    while not stage.over.is_set():
        solvers = stage.fleet.solvers()
        for child, worker in solvers * 20:
            time.sleep(0.004 / len(solvers))
            with contextlib.suppress(psutil.NoSuchProcess):
                if child.status() == psutil.STATUS_RUNNING and "solver_child" in " ".join(child.cmdline()):
                    return _kill_child(child, worker)
        time.sleep(0.02)
    return None


def _kill_child(child, worker):
    text = f"The solver's process ended with {-signal.SIGKILL}"
    before = len(log_of(worker, text))
    child.kill()
    killed_at = now()
    noticed = _happens(lambda: len(log_of(worker, text)) > before, 3)
    return Strike(killed_at) if noticed else None


def pause_worker(stage, dice):
    """Until every group has given its partitions to others. It then goes on as a zombie."""
    fleet, name = stage.fleet, stage.fleet.claim(dice)
    yield
    stage.wait_for_work(dice)
    fleet.workers[name].process.send_signal(signal.SIGSTOP)
    paused_at = now()
    fleet.wait_until(lambda: sum(name not in holders for holders in fleet.holders()) == len(PROCESSORS))
    time.sleep(dice.uniform(0, 2))  # It may wake before its successors have fenced it, or after.
    fleet.workers[name].process.send_signal(signal.SIGCONT)
    return Strike(paused_at)


def cut_off_worker(stage, dice):
    """Until every group has given its partitions to others. What it sent meanwhile then arrives."""
    fleet, name = stage.fleet, stage.fleet.claim(dice)
    yield
    stage.wait_for_work(dice)
    with stage.cluster.network.hindered(name, "brokers") as held:
        cut_at = now()
        fleet.wait_until(lambda: sum(name not in holders for holders in fleet.holders()) == len(PROCESSORS))
        time.sleep(dice.uniform(0, 2))
    return Strike(cut_at) if held[0] else None


def cut_off_leader(stage, dice):
    """From the other brokers, until one of those leads. The workers still reach it, and it them."""
    topic = stage.settings.prefixed(TOPICS[stage.step.phase][0])
    partition, cluster = dice.randrange(stage.settings.partitions), stage.cluster
    leader = leader_of(cluster, topic, partition)
    yield
    stage.wait_for_work(dice)
    with cluster.network.hindered(f"broker-{leader}", "brokers") as held:
        cut_at = now()
        replaced = _happens(lambda: leader_of(cluster, topic, partition) != leader, 40)
        time.sleep(dice.uniform(0, 2))
    _restart_brokers(stage)
    return Strike(cut_at) if held[0] and replaced else None


def delay_network(stage, dice):
    """Between one broker and the workers, or its replicas, so that one input overtakes another."""
    ends = f"broker-{dice.choice(list(stage.cluster.nodes))}", dice.choice(["workers", "brokers"])
    yield
    stage.under_way.wait(_HOLD_S)
    with stage.cluster.network.hindered(*ends, delay_s=dice.uniform(0.05, 0.3)) as held:
        start = now()
        time.sleep(dice.uniform(2, 4))
    return Strike(start, now()) if held[0] else None


def add_worker(stage, dice):
    """It lasts from the first rebalance to the last. The phase waits for Python to start."""
    name = stage.fleet.start()
    stage.fleet.wait_until(lambda: stage.fleet.has_joined(name))
    joined_at, process = now(), stage.fleet.workers[name].process
    process.send_signal(signal.SIGSTOP)  # Or it would be done before the gates have closed for a solve.
    yield
    stage.under_way.wait(_HOLD_S)
    process.send_signal(signal.SIGCONT)
    stage.fleet.wait_until(lambda: SERVING in stage.fleet.workers[name].output)
    return Strike(joined_at, now())


def remove_worker(stage, dice):
    name = stage.fleet.claim(dice)
    yield
    stage.wait_for_work(dice)
    stopped_at = now()
    stage.fleet.stop(name)
    return Strike(stopped_at)


def kill_leader(stage, dice):
    topic = stage.settings.prefixed(TOPICS[stage.step.phase][0])
    partition = dice.randrange(stage.settings.partitions)
    leader = leader_of(stage.cluster, topic, partition)
    yield
    stage.wait_for_work(dice)
    kill_brokers(stage.cluster, leader)
    killed_at = now()
    leader_of(stage.cluster, topic, partition)  # Another has taken over.
    _restart_brokers(stage)
    return Strike(killed_at)


def restart_cluster(stage, dice):
    yield
    stage.wait_for_work(dice)
    killed_at = now()
    kill_brokers(stage.cluster)
    _restart_brokers(stage)
    return Strike(killed_at)


def _restart_brokers(stage):
    stage.cluster.start()
    admin = AdminClient(stage.settings.client_config())

    def in_sync():
        time.sleep(0.2)
        with contextlib.suppress(KafkaException):
            topics = admin.list_topics(timeout=2).topics.values()
            return {len(p.isrs) for t in topics for p in t.partitions.values()} == {len(stage.cluster.nodes)}

    wait_until(in_sync, PATIENCE_S)


def late_commit(stage, dice):
    return _hold_transaction(stage, dice, commit=True)


def late_abort(stage, dice):
    return _hold_transaction(stage, dice, commit=False)


def _hold_transaction(stage, dice, commit):
    """A bid across its gate, a correction across a rerun, a report or prices across a deadline."""
    region = dice.choice(list(REGIONS))
    message = stage.step.last_minute(region, f"{stage.step.phase}, {'kept' if commit else 'aborted'}")
    [record] = SigningWriter(stage.settings).records_of(message)
    transaction = _OpenTransaction(stage.settings, record)
    yield

    def moved(records):
        own = (each for each in records if each.message.region == region)
        return [each.appended_at for each in own if isinstance(each.message, GateClosed | MarketTime | Rerun)]

    stage.fleet.wait_until(lambda: moved(stage.seen()))
    stage.under_way.wait(_HOLD_S)
    time.sleep(dice.uniform(0.5, 2))
    ended_at = now()
    if not transaction.end(commit):
        return None
    start = transaction.appended_at
    return Strike(start, ended_at, lambda records: start < min(moved(records)) < ended_at)


def delay_topic(stage, dice):
    """Committed records cannot be read past an open transaction, so they come after later ones elsewhere."""
    settings, region, topic = (
        stage.settings,
        dice.choice(list(REGIONS)),
        dice.choice(TOPICS[stage.step.phase]),
    )
    where = settings.prefixed(topic), settings.partition_of(region)
    transaction = _OpenTransaction(settings, Outgoing(*where, region.encode(), b"never to be read"))
    admin = AdminClient(settings.client_config())
    yield

    def has_backlog():
        with contextlib.suppress(*WORTH_RETRYING):
            return high_watermarks(settings, admin, [where])[where] > transaction.offset + 1

    _happens(has_backlog, 20)
    time.sleep(dice.uniform(1, 2.5))
    start, end = transaction.appended_at, now()
    transaction.end(commit=False)

    def held_up(records):
        return any((r.topic, r.message.region) == (topic, region) and r.appended_at < end for r in records)

    return Strike(start, end, held_up)


def repeat_inputs(stage, dice):
    """The latest, which may not be handled yet, and some of the round's earlier ones."""
    writer = SigningWriter(stage.settings)
    yield
    stage.wait_for_work(dice)
    sent, start = list(stage.sent), now()
    send(writer, [*sent[-6:], *dice.sample(sent, 12)])
    return Strike(start, now())


KINDS: dict[str, Callable[[Stage, random.Random], object]] = {
    each.__name__.replace("_", " "): each
    # In the order of preparing: a new worker is no target, and its joining does not wait.
    for each in (
        kill_worker,
        kill_solver,
        pause_worker,
        cut_off_worker,
        remove_worker,
        kill_leader,
        cut_off_leader,
        restart_cluster,
        late_commit,
        late_abort,
        delay_topic,
        delay_network,
        repeat_inputs,
        add_worker,
    )
}


class _OpenTransaction:
    def __init__(self, settings, record):
        self._config = settings.producer_config(uuid.uuid4().hex) | {"transaction.timeout.ms": 300_000}
        self._producer, reports = self._connect(), []
        self._producer.list_topics(record.topic, timeout=PATIENCE_S)
        self._producer.begin_transaction()
        self._producer.produce(
            record.topic,
            record.value,
            record.key,
            record.partition,
            lambda *report: reports.append(report),
            headers=list(record.headers),
        )
        self._producer.flush(PATIENCE_S)
        [(error, stored)] = reports
        assert error is None, error
        self.offset, self.appended_at = stored.offset(), append_time(stored.timestamp()[1])

    def end(self, commit):
        """Whether it is known to have ended as asked."""
        try:
            (self._producer.commit_transaction if commit else self._producer.abort_transaction)(PATIENCE_S)
        except KafkaException:
            self._connect()
            return False
        return True

    def _connect(self):
        producer = Producer(self._config)
        producer.list_topics(timeout=PATIENCE_S)
        producer.init_transactions(PATIENCE_S)
        return producer


def send(writer, messages):
    """As a gateway must: again, under the same ids, until the broker confirms them."""

    def confirmed():
        with contextlib.suppress(*WORTH_RETRYING):
            return writer.send_all(messages)

    wait_until(confirmed, PATIENCE_S)


def now():
    """On loopback this is the brokers' clock too."""
    return datetime.now(UTC)


def _happens(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True
