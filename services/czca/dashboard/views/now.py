"""The next gates, each auction's state, and what needs a person."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Badge, Card, Cell, Countdown, Link, Page, Table, Text, Tone, empty
from czca.dashboard.state.follower import Sample
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import Clearance
from czca.dashboard.views.attention import Concern, Stage, badge, concerns, stage
from czca.dashboard.views.cover import bid_count, cover_card
from czca.dashboard.views.selection import link

_MOST_ROWS = 12
_MOST_COVERS = 3
_IN_STEP = timedelta(minutes=2)
_TONES = {"critical": Tone.BAD, "warning": Tone.WARNING}
_OPEN = (Stage.OPEN, Stage.POSTPONED)


def now_page(snapshot: Snapshot, samples: Sequence[Sample]) -> Page:
    cards = [_attention(snapshot, samples), _gates(snapshot), _auctions(snapshot)]
    if snapshot.clearance >= Clearance.TOTALS:
        waiting = [r for r in reversed(snapshot.auctions) if not (r.final or r.cancelled)]
        latest = [record for record in snapshot.auctions if record.final][:1]
        cards += map(cover_card, [*waiting, *latest][:_MOST_COVERS])
    return Page(cards)


def _attention(snapshot: Snapshot, samples: Sequence[Sample]) -> Card:
    found = concerns(snapshot, samples)
    rows: list[list[Cell]] = [
        [
            Badge(
                words.phrase(each.kind) + (f" ({each.count})" if each.count > 1 else ""),
                _TONES.get(each.severity, Tone.PLAIN),
            ),
            each.auction_id or each.region,
            words.moment(each.at) if each.at else "Now",
            _alert_state(each),
            each.text,
        ]
        for each in found[:_MOST_ROWS]
    ]
    is_public = snapshot.clearance is Clearance.PUBLIC
    calm = "No fallback and no shortfall is published." if is_public else "Nothing needs a person."
    blocks = [Table(["What", "Where", "When", "Alert", "Detail"], rows) if rows else Text(calm, "calm")]
    if len(found) > _MOST_ROWS:
        blocks.append(Text(f"And {len(found) - _MOST_ROWS:,} more, which /api/attention lists.", "note"))
    return Card("Needs attention", blocks)


def _alert_state(concern: Concern) -> str:
    by = f" by {concern.acknowledged_by}" if concern.acknowledged_by else ""
    return f"{concern.alert_id}, {concern.state}{by}" if concern.alert_id else ""


def _coming(snapshot: Snapshot) -> Iterator[tuple[datetime, str, Cell, str]]:
    closings, following = set(), dict[tuple[str, str], datetime | None]()
    for record in reversed(snapshot.auctions):
        now = snapshot.market_time(record)
        if record.gate is None or (times := record.gate.times) is None:
            continue
        name, cooperation = Link(record.auction_id, link("auction", record)), record.gate.rules.name
        if not record.round_of:  # A round is not on its cooperation's timetable.
            closings.add((record.region, cooperation, times.closes))
            is_ahead = record.cancelled and now is not None and times.opens > now
            if not is_ahead or following.get((record.region, cooperation)) == times.closes:
                following[record.region, cooperation] = times.next_gate
        if stage(record, now) in _OPEN:
            if times.first_step and not record.first_step:
                yield times.first_step, "Step 1 closes", name, record.region
            yield times.closes, "Gate closes", name, record.region
    for (region, cooperation), closes in following.items():
        clock = snapshot.clocks.get(region)
        if closes and (region, cooperation, closes) not in closings and clock and closes > clock.now:
            yield closes, "Next gate closes", cooperation, region
    for plan in snapshot.plans:
        clock = snapshot.clocks.get(plan.region)
        if clock is None or plan.first_gate_opens > clock.now:
            yield plan.first_gate_opens, "First gate opens", plan.rules.name, plan.region


def _gates(snapshot: Snapshot) -> Card:
    rows: list[list[Cell]] = []
    for at, what, name, region in sorted(_coming(snapshot), key=lambda gate: gate[0])[:_MOST_ROWS]:
        clock = snapshot.clocks.get(region)
        behind = clock.appended_at - clock.now if clock else timedelta()  # A simulation has its own time.
        rows.append([Countdown(at if abs(behind) < _IN_STEP else at + behind), what, name, words.moment(at)])
    if not rows:
        return empty("Next gates", "No gate is due.")
    return Card("Next gates", [Table(["In", "What", "Auction", "Market time"], rows)])


def _auctions(snapshot: Snapshot) -> Card:
    if not snapshot.auctions:
        return empty("Auctions", "An auction appears here as soon as its gate opens.")
    has_totals = snapshot.clearance >= Clearance.TOTALS
    rows: list[list[Cell]] = [
        [
            Link(record.auction_id, link("auction", record)),
            badge(record, snapshot.market_time(record)),
            words.delivery(record.period),
            record.region,
            words.phrase(record.rules.method) if record.rules else "",
            *([f"{bid_count(record):,}"] if has_totals else []),
            words.whole(record.allocated_mwh) if record.outcome else "",
        ]
        for record in snapshot.auctions
    ]
    headings = ["Auction", "State", "Delivery", "Region", "Method", *(["Bids"] * has_totals), "CZC (MWh)"]
    return Card("Auctions", [Table(headings, rows, (5, 6))])
