"""Plays the synthetic market against real workers while faults strike, and has the topics checked."""

import contextlib
import pickle
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from confluent_kafka.admin import AdminClient

from czca.messages.auctions import AuctionReady, AuctionResult
from czca.messages.base import Action
from czca.messages.ledger import LedgerChanged
from czca.messages.scheduling import ClockTick
from czca.messages.settlements import AccountClosed, AuctionRealised, SettlementBooked, StatementIssued
from czca.messages.submissions import Acknowledgement
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics, delete_prefix
from czca.streaming.archive.archiving import archive
from czca.streaming.archive.restoring import restore
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.access import WORTH_RETRYING
from czca.streaming.client.reader import Reader
from tests.support.faults import checker, market, signing
from tests.support.faults.fleet import PATIENCE_S, Fleet, log_of
from tests.support.faults.market import Phase
from tests.support.faults.plans import AWAY, OF_BROKERS, SLOW_KINDS
from tests.support.faults.strikes import KINDS, Stage, send
from tests.support.simulation.services import SERVE, OnKafka
from tests.support.workers import own_settings

WORK = {
    Phase.INTAKE: (ClockTick, Acknowledgement),
    Phase.GATE_CLOSURE: (ClockTick, AuctionReady),
    Phase.REPAIR: (Action, LedgerChanged | SettlementBooked),
    Phase.SOLVE: (AuctionReady, AuctionResult),
    Phase.RELEASE: (ClockTick, LedgerChanged | Acknowledgement),
    Phase.SETTLEMENT: (ClockTick, SettlementBooked | AccountClosed | AuctionRealised | StatementIssued),
}
"""A phase lasts from the first record of one kind to the last of the other."""

_PAUSE_S = 0.1


@dataclass(frozen=True, slots=True)
class Resumption:
    seconds: float
    load: float
    alone: bool
    """No broker or other worker came or went meanwhile."""


@dataclass(slots=True)
class Outcome:
    struck: Counter = field(default_factory=Counter)
    """By kind and phase."""
    missed: int = 0
    restores: int = 0
    owed: list = field(default_factory=list)
    """Faults of the plan that never struck."""
    resumptions: list = field(default_factory=list)
    records: int = 0
    auctions: int = 0
    findings: dict = field(default_factory=dict)


def fault_settings(broker, replication):
    return own_settings(broker, partitions=len(market.REGIONS), replication=replication, session_timeout_s=6)


def fault_run(
    settings,
    cluster,
    folder,
    seed,
    plan,
    command=SERVE,
    enough=lambda outcome: not outcome.owed,
    restores_in=None,
):
    """A fault that misses its phase is not counted, and is tried again in the next round. After the plan's
    own rounds, more are played until the outcome is `enough`. In the first phase that `restores_in` names,
    all topics are lost while the workers are busy, and restored from an archive.
    """
    signing.write_keys(folder)
    settings = settings.model_copy(update={"signing_key_file": signing.key_file(folder, "workers")})
    create_topics(settings, PROCESSORS.values())
    with Fleet(settings, folder, command) as fleet, OnKafka(settings, fleet.check, PATIENCE_S) as service:
        run = _Run(settings, cluster, fleet, service, seed)
        fleet.settle(2, 2)
        run.play(market.Step([list(signing.registers())]))
        run.play(market.opening(seed))
        for number, day in enumerate(market.DAYS):
            run.outcome.owed += plan[number] if number < len(plan) else []
            if number < len(plan) or not enough(run.outcome):
                run.begin_round()
                for step in market.Round(seed, day, service.log).steps():
                    if step.phase and step.phase is restores_in and not run.outcome.restores:
                        run.play_with_a_restore(step, folder / "archive")
                    else:
                        run.play(step)
    topics = Reader(settings).read(*(topic.name for topic in load_catalogue().topics))
    (folder / "topics.pickle").write_bytes(pickle.dumps(topics))  # For looking into a finding.
    outcome, stored = run.outcome, {(each.message.region, each.message.message_id) for each in topics}
    outcome.records = len(topics)
    outcome.auctions = len(
        {each.message.auction_id for each in topics if isinstance(each.message, AuctionResult)}
    )
    outcome.findings = checker.findings(topics)
    if lost := [key for m in run.sent if (key := (m.region, m.message_id)) not in stored]:
        outcome.findings["inputs_kept"] = [f"The broker confirmed {key}, and has lost it." for key in lost]
    return outcome


def table(struck):
    rows = [["", *Phase, "all"]]
    for kind in KINDS:
        rows.append([kind, *(counts := [struck[kind, phase] for phase in Phase]), sum(counts)])
    rows.append(["all", *(sum(struck[kind, phase] for kind in KINDS) for phase in Phase), struck.total()])
    return "\n".join(f"{name:16}" + "".join(f"{cell:>14}" for cell in cells) for name, *cells in rows)


class _Run:
    def __init__(self, settings, cluster, fleet, service, seed):
        self._settings, self._cluster, self._fleet, self._service = settings, cluster, fleet, service
        self._writer, self._dice = signing.SigningWriter(settings), random.Random(f"{seed} faults")
        self._earlier_rounds, self._this_round = [], []
        self.outcome = Outcome()

    @property
    def sent(self):
        return self._earlier_rounds + self._this_round

    def begin_round(self):
        """An input of an earlier round is not repeated: it is long over, and rightly gets another answer."""
        self._earlier_rounds, self._this_round = self.sent, []

    def play(self, step):
        kinds = [kind for kind in KINDS if (kind, step.phase) in self.outcome.owed]
        for kind in [each for each in OF_BROKERS if each in kinds][1:]:
            kinds.remove(kind)
        if kinds:
            self._play_with_faults(step, kinds)
        else:
            for batch in step.batches:
                self._send(batch)
            self._rest()

    def play_with_a_restore(self, step, folder):
        """What the workers did after the archive was made is lost, and must be done again, once."""
        settings, fleet = self._settings, self._fleet
        with ThreadPoolExecutor(1) as threads:
            for number, batch in enumerate(step.batches):
                if number == len(step.batches) // 2:
                    archiving = threads.submit(archive, settings, folder, PROCESSORS.values())
                self._send(batch)
            archiving.result()
        names = list(fleet.workers)
        for name in names:
            fleet.workers.pop(name).kill()
        fleet.wait_until(lambda: _is_deleted(settings))
        restore(settings, folder, PROCESSORS.values())
        self._service.start_over()
        self._writer = signing.SigningWriter(settings)
        for name in names:
            fleet.start(name)
        self._rest()
        kept = {(each.region, each.message_id) for each in self._service.log}
        for batch in step.batches:  # As the senders are told to.
            if lost := [each for each in batch if (each.region, each.message_id) not in kept]:
                send(self._writer, lost)
        self._rest()
        self.outcome.restores += 1
        print(f"  {step.phase}: restored from an archive", flush=True)

    def _play_with_faults(self, step, kinds):
        began_s, away = time.monotonic(), len(AWAY & {*kinds})
        fewest = max(2, away + 1)  # One stays, or is killed and comes back.
        self._fleet.settle(fewest, fewest if "add worker" in kinds else max(3, fewest))
        start, received = len(self._service.received), self._service.received
        stage = Stage(
            self._settings, self._cluster, self._fleet, step, self._this_round, lambda: received[start:]
        )
        faults = {kind: KINDS[kind](stage, random.Random(self._dice.random())) for kind in kinds}
        for fault in faults.values():
            next(fault)
        with ThreadPoolExecutor(len(faults)) as threads:
            running = {kind: threads.submit(_finish, fault) for kind, fault in faults.items()}
            try:
                self._drive(stage, [each for kind, each in running.items() if kind != "kill solver"])
            finally:
                stage.under_way.set()
                stage.over.set()
        told = []
        for kind, future in running.items():
            strike = future.result()
            if strike and _fell_within(strike, step.phase, stage.seen()) and strike.shown_by(stage.seen()):
                self.outcome.struck[kind, step.phase] += 1
                self.outcome.owed.remove((kind, step.phase))
                told.append(kind)
            else:
                self.outcome.missed += 1
                told.append(f"({kind} missed)")
            if strike and strike.restart:
                seconds, alone = _resumed_after(strike.restart, received), not SLOW_KINDS.keys() & {*kinds}
                self.outcome.resumptions.append(Resumption(seconds, strike.restart.load, alone))
                told[-1] += f" (resumed after {seconds:.1f} s)"
        print(f"  {step.phase}, {time.monotonic() - began_s:.0f} s: {', '.join(told)}", flush=True)

    def _drive(self, stage, faults):
        for batch in stage.step.batches:
            self._send(batch)
            if stage.step.phase is not Phase.SOLVE:
                stage.under_way.set()
                time.sleep(_PAUSE_S)
            self._service.poll()
        deadline = time.monotonic() + 2 * PATIENCE_S
        while not (stage.under_way.is_set() and all(each.done() for each in faults)):
            assert time.monotonic() < deadline, f"The {stage.step.phase} phase does not end."
            self._fleet.check()
            self._service.poll()
            if any(isinstance(each.message, AuctionReady) for each in stage.seen()):
                stage.under_way.set()
        for each in faults:
            each.result()
        self._rest()

    def _send(self, batch):
        send(self._writer, batch)
        self._this_round += batch

    def _rest(self):
        self._fleet.wait_until(self._has_rested)

    def _has_rested(self):
        with contextlib.suppress(*WORTH_RETRYING):
            self._service.rest()
            return True


def _is_deleted(settings):
    """The groups go only once the sessions of their killed members are over."""
    with contextlib.suppress(*WORTH_RETRYING):
        delete_prefix(settings)
        groups = AdminClient(settings.client_config()).list_consumer_groups(request_timeout=10).result().valid
        return not any(each.group_id.startswith(settings.prefixed("")) for each in groups)


def _finish(fault):
    try:
        next(fault)
    except StopIteration as end:
        return end.value


def _fell_within(strike, phase, records):
    first, last = ([r.appended_at for r in records if isinstance(r.message, kind)] for kind in WORK[phase])
    return bool(first and last) and min(first) <= (strike.end or strike.start) and strike.start < max(last)


def _resumed_after(restart, records):
    """Until it is in all its groups, and has committed: at all, and in every task where work had waited."""
    waited = {(r.message.region, r.message.message_id) for r in records if r.appended_at < restart.at}
    tasks = {(line["processor"], line["partition"]): line for line in log_of(restart.worker, "Handled")[::-1]}
    times = [line["time"] for line in tasks.values() if (line["region"], line["message_id"]) in waited]
    times += sorted(line["time"] for line in tasks.values())[:1]
    return (max([restart.serving_at, *times]) - restart.at).total_seconds()
