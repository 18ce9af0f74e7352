"""The timeline: each auction with its next deadline, its state and its readiness, the nearest first."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import (
    Badge,
    Card,
    Cell,
    Countdown,
    Link,
    Links,
    Page,
    Part,
    Table,
    Tone,
    empty,
)
from czca.dashboard.drawing.paging import paged
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import AuctionRecord, Clearance
from czca.dashboard.views import alerts
from czca.dashboard.views.cover import cover_card, uncovered_in_words
from czca.dashboard.views.readiness import readiness
from czca.dashboard.views.stages import OPEN, Stage, badge, offers, remarks, stage
from czca.dashboard.views.visit import Visit, link

_ROWS = 6
_MOST_ALERTS = 3
_MOST_COVERS = 2
_IN_STEP = timedelta(minutes=2)
_NEVER = datetime.max.replace(tzinfo=UTC)


class Deadline(NamedTuple):
    at: datetime | None
    """In market time."""
    what: str
    region: str
    record: AuctionRecord | None = None
    name: str = ""
    """Of one that has not opened."""
    remark: str = ""


def now_page(visit: Visit) -> Page:
    snapshot = visit.snapshot
    deadlines = sorted(
        (*_of_auctions(snapshot), *_of_plans(snapshot)), key=lambda each: _order(each, snapshot)
    )
    shown, pages = paged(deadlines, visit.query, size=_ROWS)
    table = Table(
        ["In", "Next", "Auction", "State", "Readiness and remarks"], [_row(visit, each) for each in shown]
    )
    cards = [
        Card("Timeline", [table, *pages]) if shown else empty("Timeline", "No gate and no delivery is due.")
    ]
    if found := alerts.unresolved(visit):
        first = alerts.one_of_each(visit, found)[:_MOST_ALERTS]
        more = [Links([Link(f"All {len(found):,}", "alerts")])] if len(found) > len(first) else []
        cards.append(Card("Needs attention", [alerts.table(visit, first), *more]))
    if snapshot.clearance >= Clearance.TOTALS:
        waiting = [
            each.record for each in shown if each.record and not (each.record.final or each.record.cancelled)
        ]
        cards += (cover_card(each, visit.query, f"cover{n}") for n, each in enumerate(waiting[:_MOST_COVERS]))
    return Page(cards)


def _order(deadline: Deadline, snapshot: Snapshot) -> tuple[bool, datetime]:
    """What waits for a person or for a result has no time of its own, and comes first."""
    record = deadline.record
    if deadline.at is None:
        return False, _NEVER if record and stage(record, None) in OPEN else datetime.min.replace(tzinfo=UTC)
    is_idle = (
        record is not None and bool(record.final or record.cancelled) and record.region not in snapshot.clocks
    )
    return is_idle, _by_our_clock(deadline.at, deadline.region, snapshot)


def _by_our_clock(at: datetime, region: str, snapshot: Snapshot) -> datetime:
    clock = snapshot.clocks.get(region)
    behind = clock.appended_at - clock.now if clock else timedelta()  # A simulation has its own time.
    return at if abs(behind) < _IN_STEP else at + behind


def _of_auctions(snapshot: Snapshot) -> Iterator[Deadline]:
    for record in snapshot.auctions:
        now, times, period = snapshot.market_time(record), record.gate and record.gate.times, record.period
        if now is None or now < period.end:
            found, closes = stage(record, now), times.closes if times else None
            at, what = {
                Stage.CLOSED: (closes, "Closing event"),
                Stage.CLEARING: (None, "Result"),
                Stage.FIRM: (period.start, "Delivery starts"),
                Stage.IN_DELIVERY: (period.end, "Delivery ends"),
            }.get(found, (closes, "Gate closes" if closes else "Closed by hand"))
            if record.held:
                at, what = record.held.deadline, "Approval"
            elif record.cancelled:
                at, what = period.start, "Delivery, without it"
            elif found in OPEN and times and times.first_step and not record.first_step:
                at, what = times.first_step, "Step 1 closes"
            yield Deadline(at, what, record.region, record)


def _of_plans(snapshot: Snapshot) -> Iterator[Deadline]:
    closings, following = set(), dict[tuple[str, str], datetime | None]()
    for record in reversed(snapshot.auctions):
        if record.gate and (times := record.gate.times) and not record.round_of:
            key, clock = (record.region, record.gate.rules.name), snapshot.clocks.get(record.region)
            closings.add((*key, record.postponed.was_to_close if record.postponed else times.closes))
            is_ahead = record.cancelled and clock is not None and times.opens > clock.now
            if not is_ahead or following.get(key) == times.closes:
                following[key] = times.next_gate
    for moved in snapshot.rescheduled:
        closings |= {
            (moved.region, moved.rules.name, each.closes) for each in (moved.times, moved.earlier_times)
        }
        remark = f"Postponed from {words.moment(moved.earlier_times.closes)}. {moved.reason}"
        yield Deadline(moved.times.closes, "Gate closes", moved.region, None, moved.auction_id, remark)
    for (region, cooperation), closes in following.items():
        clock = snapshot.clocks.get(region)
        if closes and (region, cooperation, closes) not in closings and clock and closes > clock.now:
            yield Deadline(closes, "Next gate closes", region, None, cooperation)
    for plan in snapshot.plans:
        clock = snapshot.clocks.get(plan.region)
        if clock is None or plan.first_gate_opens > clock.now:
            yield Deadline(plan.first_gate_opens, "First gate opens", plan.region, None, plan.rules.name)


def _row(visit: Visit, deadline: Deadline) -> list[Cell]:
    snapshot, record, at = visit.snapshot, deadline.record, deadline.at
    countdown: Cell = Countdown(_by_our_clock(at, deadline.region, snapshot)) if at else ""
    when = deadline.what, words.moment(at) if at else ""
    if record is None:
        state = Badge("Postponed", Tone.WARNING) if deadline.remark else Badge("Planned")
        return [countdown, when, (deadline.name, deadline.region), state, deadline.remark]
    now, notes = snapshot.market_time(record), list[Part](remarks(record))
    if stage(record, now) in OPEN:
        verdict = readiness(record, snapshot, visit.health)
        notes[:0] = verdict.badge, *verdict.lacks
    if record.uncovered:
        notes.append(f"Not covered: {uncovered_in_words(record.uncovered)}.")
    notes += (each for each in offers(visit, record) if record.held and "do=approve&" in each.href)
    name = (
        Link(record.auction_id, link("auction", record.key)),
        f"{record.region}, {words.delivery(record.period)}",
    )
    return [countdown, when, name, badge(record, now), tuple(notes)]
