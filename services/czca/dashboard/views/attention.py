"""What needs a person: in the service, in an auction, and among the alerts."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from czca.dashboard.drawing import words
from czca.dashboard.state.health import Health
from czca.dashboard.state.incidents import Incident, severity_rank
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import AuctionRecord, Clearance
from czca.dashboard.views.cover import uncovered_in_words
from czca.dashboard.views.readiness import readiness
from czca.dashboard.views.stages import OPEN, OVER, Stage, stage
from czca.dashboard.views.streams import streams
from czca.market.periods import CET
from czca.market.result import Status

_GRACE = timedelta(minutes=5)
_CLOSING = timedelta(seconds=90)
"""The scheduler closes a gate within this."""


@dataclass(frozen=True, slots=True)
class Concern:
    kind: str
    region: str
    auction_id: str
    text: str
    at: datetime | None = None
    """Of an alert or a dead letter. Without it, the concern holds now."""
    count: int = 1
    """Always 1. In 0.1.0, alerts of one kind were one concern."""
    severity: str = "critical"
    state: str = "open"
    """Or `acknowledged` or `resolved`."""
    alert_id: str | None = None
    acknowledged_by: str | None = None


def concerns(snapshot: Snapshot, health: Health) -> list[Concern]:
    """The gravest first, and of those the ones that nobody has acknowledged."""
    found = [
        *of_service(snapshot, health),
        *of_market(snapshot, health),
        *map(of_incident, snapshot.incidents),
    ]
    return sorted(found, key=urgency)


def urgency(concern: Concern) -> tuple[bool, int, bool]:
    return concern.state == "resolved", severity_rank(concern.severity), concern.state != "open"


def of_incident(each: Incident) -> Concern:
    return Concern(
        *(each.kind, each.region, each.auction_id, each.text or "Its text needs a sign-in.", each.at),
        severity=each.severity,
        state=each.state,
        alert_id=each.alert_id or None,
        acknowledged_by=each.acknowledged_by or None,
    )


def of_service(snapshot: Snapshot, health: Health) -> Iterator[Concern]:
    """While one of these holds, all else that is shown may be out of date."""

    def concern(kind: str, text: str, severity: str = "critical") -> Concern:
        return Concern(kind, "", "", text, severity=severity)

    is_public = snapshot.clearance is Clearance.PUBLIC
    if health.is_silent or health.trouble:
        silence = f"Kafka has not answered since {_second(health.answered_at)}."
        cause = silence if health.is_silent else "Kafka cannot be read." if is_public else health.trouble
        yield concern("kafka_silent", f"Not live. {cause} This page shows what was last known.")
        return
    if not health.caught_up:
        yield concern("reading", "The topics are being read. This page is not complete yet.", "warning")
    if health.watches_workers and not health.knows_workers:
        yield concern("workers_unknown", "Kafka has not yet said which workers run.", "warning")
    elif health.watches_workers:
        found = streams(snapshot, health)
        if idle := [each.processor for each in found if each.is_missed]:
            what = "a part of the service" if is_public else words.listed(idle)
            what = "the service" if not any(each.workers for each in found) else what
            yield concern("no_worker", f"No worker runs {what}, so what is sent to it waits.")
        for each in () if is_public else health.gone:
            text = f"Worker {each.worker_id} has stopped. Its last heartbeat was at {_second(each.at)}."
            yield concern("worker_stopped", text, "warning")
        for name in (each.processor for each in found if each.stalled and each.workers and not is_public):
            text = f"The {name} processor has handled nothing for a minute, and records wait."
            yield concern("stalled_or_solving", text, "warning")
    for region, clock in sorted(snapshot.clocks.items()):
        running = (r for r in snapshot.auctions if r.region == region and stage(r, clock.now) not in OVER)
        if datetime.now(UTC) - clock.appended_at > _GRACE and (clock.is_real or any(running)):
            text = f"The market clock of {region} has stopped. No gate moves, and no deadline is watched."
            yield Concern("clock_stopped", region, "", text, clock.appended_at)


def of_market(snapshot: Snapshot, health: Health) -> Iterator[Concern]:
    if dropped := snapshot.dropped_incidents:
        text = f"{dropped:,} more alerts or dead letters do not fit here. `czca alerts` lists them all."
        yield Concern("too_many_alerts", "", "", text)
    for record in snapshot.auctions:
        yield from _of_auction(record, snapshot, health)


def _of_auction(record: AuctionRecord, snapshot: Snapshot, health: Health) -> Iterator[Concern]:
    def concern(kind: str, text: str, severity: str = "critical") -> Concern:
        return Concern(kind, record.region, record.auction_id, text, severity=severity)

    now = snapshot.market_time(record)
    if (found := stage(record, now)) in OVER:
        return
    outcome, times = record.outcome, record.gate and record.gate.times
    if found in OPEN and (lacks := readiness(record, snapshot, health).lacks):
        yield concern("inputs_lacking", " ".join(lacks), "warning")
    if times and record.rules:
        late, closed = (now or datetime.now(UTC)) - times.closes, words.moment(times.closes)
        search = timedelta(seconds=record.rules.search.deadline_seconds)
        if found is Stage.CLOSED and (now is None or late > _CLOSING):
            yield concern(
                "gate_overdue", f"Bids have been late since {closed}, but nothing has closed the gate."
            )
        elif (
            found is Stage.CLEARING and late > search + _GRACE and not record.rules.method.uses_actual_orders
        ):
            yield concern("result_overdue", f"The gate closed on {closed}, and there is no result.")
    if outcome and outcome.status is Status.FALLBACK:
        text = f"No CZC was allocated for {words.delivery(record.period)}. Every zone buys for itself."
        yield concern("fallback", text)
    elif outcome and outcome.degraded:
        yield concern("degraded", "An input was missing, or the search was cut short.", "warning")
    if record.uncovered:
        yield concern("shortfall", f"Not covered: {uncovered_in_words(record.uncovered)}.")


def _second(instant: datetime) -> str:
    return f"{instant.astimezone(CET):%H:%M:%S %Z}"
