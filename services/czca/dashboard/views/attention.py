"""Where each auction stands, and what needs a person."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import StrEnum

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Badge, Card, Page, Tone, empty
from czca.dashboard.state.follower import Sample
from czca.dashboard.state.incidents import DEAD_LETTER, Incident, severity_rank
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import AuctionRecord, Clearance
from czca.dashboard.views.streams import streams
from czca.market.result import Status
from czca.messages.runs import RunChanged
from czca.messages.states import GateState

_GRACE = timedelta(minutes=5)
_MOST_TEXTS = 10


class Stage(StrEnum):
    OPEN = "open"
    POSTPONED = "postponed"
    CLEARING = "clearing"
    HELD = "held"
    FIRM = "firm"
    IN_DELIVERY = "in_delivery"
    DELIVERED = "delivered"
    CANCELLED = "cancelled"
    WITHDRAWN = "withdrawn"


_AWAITING = (Stage.OPEN, Stage.POSTPONED, Stage.CLEARING)
_OVER = (Stage.DELIVERED, Stage.CANCELLED, Stage.WITHDRAWN)
_TONES = {
    Stage.OPEN: Tone.BUSY,
    Stage.POSTPONED: Tone.WARNING,
    Stage.CLEARING: Tone.BUSY,
    Stage.HELD: Tone.WARNING,
    Stage.FIRM: Tone.GOOD,
    Stage.IN_DELIVERY: Tone.GOOD,
    Stage.DELIVERED: Tone.PLAIN,
    Stage.CANCELLED: Tone.BAD,
    Stage.WITHDRAWN: Tone.BAD,
}
NO_AUCTION = Page([empty("No auction yet", "An auction appears here as soon as its gate opens.")])


def stage(record: AuctionRecord, now: datetime | None) -> Stage:
    if record.cancelled:
        return Stage.WITHDRAWN if record.ending and record.ending.withdrawn else Stage.CANCELLED
    if record.final is None:
        if record.held:
            return Stage.HELD
        assert record.gate is not None
        return Stage.CLEARING if record.gate.state is GateState.CLOSED else Stage(record.gate.state)
    if now is None or now < record.period.start:
        return Stage.FIRM
    return Stage.IN_DELIVERY if now < record.period.end else Stage.DELIVERED


def badge(record: AuctionRecord, now: datetime | None) -> Badge:
    found = stage(record, now)
    text = "Gate open" if found is Stage.OPEN else words.phrase(found)
    if _TONES[found] is Tone.GOOD and record.lacks_cover:
        return Badge(f"{text}, demand uncovered", Tone.BAD)
    if _TONES[found] is Tone.GOOD and record.held:
        return Badge(f"{text}, run {record.held.run} held", Tone.WARNING)
    return Badge(text, _TONES[found])


def no_result(record: AuctionRecord) -> Card:
    if record.ending and record.ending.withdrawn:
        return empty("Withdrawn", f"Its result, CZC and payments no longer hold. {record.ending.reason}")
    if record.cancelled and record.gate:
        reason = record.ending.reason if record.ending else record.gate.reason
        return empty("Cancelled", f"This auction has no result. {reason or ''}")
    if record.held:
        return held_card(record.held)
    return empty("No result yet", "This view fills as soon as the auction has allocated CZC.")


def held_card(held: RunChanged) -> Card:
    deadline = f" Its deadline is {words.moment(held.deadline)}." if held.deadline else ""
    text = f"Run {held.run} waits for approval, and nothing of it is firm, paid or published.{deadline}"
    return empty("Held", " ".join(filter(None, (text, held.reason, "`czca result` shows its figures."))))


@dataclass(frozen=True, slots=True)
class Concern:
    kind: str
    region: str
    auction_id: str
    text: str
    at: datetime | None = None
    """Of the latest alert or dead letter. Without it, the concern holds now."""
    count: int = 1
    severity: str = "critical"
    state: str = "open"
    """Or `acknowledged`."""
    alert_id: str | None = None
    """Of the latest alert."""
    acknowledged_by: str | None = None


def concerns(snapshot: Snapshot, samples: Sequence[Sample] = ()) -> list[Concern]:
    """The gravest first, and of those the ones that nobody has acknowledged."""
    found = [
        each for record in snapshot.auctions for each in _of_auction(record, snapshot.market_time(record))
    ]
    running = {r.region for r in snapshot.auctions if stage(r, snapshot.market_time(r)) not in _OVER}
    for region, clock in sorted(snapshot.clocks.items()):
        if region in running and datetime.now(UTC) - clock.appended_at > _GRACE:
            text = "No gate moves and no deadline is watched. Check the scheduler."
            found.insert(0, Concern("clock_stopped", region, "", text, clock.appended_at))
    for stream in streams(snapshot, samples) if snapshot.clearance > Clearance.PUBLIC else ():
        if stream.stalled:
            text = f"The {stream.processor} processor has handled nothing for a minute, and records wait."
            found.append(Concern("stalled_or_solving", "", "", text, severity="warning"))
    found += _of_incidents(snapshot.incidents)
    return sorted(found, key=lambda each: (severity_rank(each.severity), each.state != "open"))


def _of_incidents(latest_first: Iterable[Incident]) -> Iterator[Concern]:
    """Alerts of one kind may differ, as for two borders. A kind's last row counts those that have none."""
    rows: dict[tuple[str, str, str, str], dict[str, list[Incident]]] = defaultdict(dict)
    for incident in latest_first:
        by_text = rows[incident.kind, incident.region, incident.auction_id, incident.state]
        is_full = len(by_text) == (1 if incident.kind == DEAD_LETTER else _MOST_TEXTS)
        text = next(reversed(by_text)) if is_full and incident.text not in by_text else incident.text
        by_text.setdefault(text, []).append(incident)
    for (kind, region, auction_id, state), by_text in rows.items():
        hint = "`czca dead-letters` lists them." if kind == DEAD_LETTER else "Its text needs the token."
        for text, alike in by_text.items():
            last = alike[0]
            yield Concern(
                *(kind, region, auction_id, text or hint, last.at, len(alike)),
                severity=last.severity,
                state=state,
                alert_id=last.alert_id or None,
                acknowledged_by=last.acknowledged_by or None,
            )


def _of_auction(record: AuctionRecord, now: datetime | None) -> Iterator[Concern]:
    def concern(kind: str, text: str, severity: str = "critical") -> Concern:
        return Concern(kind, record.region, record.auction_id, text, severity=severity)

    found, outcome, times = stage(record, now), record.outcome, record.gate and record.gate.times
    if found in _OVER:
        return
    if found in _AWAITING and times and now and record.rules:
        closes, search = times.closes, timedelta(seconds=record.rules.search.deadline_seconds)
        if found is not Stage.CLEARING and now > closes + _GRACE:
            yield concern("gate_overdue", f"It was to close at {words.moment(closes)}, and is still open.")
        elif now > closes + search + _GRACE and not record.rules.method.uses_actual_orders:
            yield concern("result_overdue", f"The gate closed at {words.moment(closes)}.")
    if outcome and outcome.status is Status.FALLBACK:
        yield concern("fallback", "No CZC was allocated. Every zone buys for itself, by merit order.")
    elif outcome and outcome.degraded:
        yield concern("degraded", "An input was missing, or the search was cut short.", "warning")
    if record.uncovered_mw:
        mwh, zones = sum(record.uncovered_mw.values()) * record.period.mtu_hours, sorted(record.uncovered_mw)
        yield concern(
            "shortfall", f"{mwh.normalize():,f} MWh of demand is not covered, in {', '.join(zones)}."
        )
