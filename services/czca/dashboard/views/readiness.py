"""What an open auction lacks: by the service's own check, and between two checks by what has been sent."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Badge, Tone
from czca.dashboard.state.health import Health
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import AuctionRecord, Check
from czca.dashboard.views.cover import bid_count, gaps_in_all_zones, uncovered_in_words
from czca.market.products import Border

_FRESH = timedelta(minutes=6)
"""Near its gate, the service checks an auction every five minutes."""


@dataclass(frozen=True, slots=True)
class Verdict:
    badge: Badge
    lacks: tuple[str, ...] = ()


def readiness(record: AuctionRecord, snapshot: Snapshot, health: Health) -> Verdict:
    if record.documents is None:
        return Verdict(Badge("Readiness is not public"))
    check, now = record.check, snapshot.market_time(record)
    is_current = check is not None and _is_current(check, record, snapshot)
    lacks = [] if is_current else list(_evidently_lacking(record, health))
    when = ""
    if check:
        found, when = check.readiness, words.day_and_clock(check.readiness.at or check.appended_at)
        texts = *found.missing, *found.implausible
        texts += (f"The bids cannot cover {uncovered_in_words(found.uncovered)}.",) if found.uncovered else ()
        lacks += (text if is_current else f"At the check of {when}: {text}" for text in texts)
    if lacks:
        return Verdict(Badge("Not ready", Tone.WARNING), tuple(lacks))
    if not (check and is_current):
        if any((needed > offered).any() for offered, needed in record.levels_mw.values()):
            return Verdict(Badge("Needs imports, and is not checked since its last input", Tone.WARNING))
        return Verdict(Badge("Not checked since its last input"))
    age = now - check.readiness.at if now and check.readiness.at else health.answered_at - check.appended_at
    return Verdict(Badge("Ready", Tone.GOOD) if age <= _FRESH else Badge(f"Was ready on {when}"))


def _is_current(check: Check, record: AuctionRecord, snapshot: Snapshot) -> bool:
    clock, found = snapshot.clocks.get(record.region), check.readiness
    as_of = found.at if clock and clock.is_real and found.at else check.appended_at
    return found.bids == bid_count(record) and (record.changed_at or as_of) <= as_of


def _evidently_lacking(record: AuctionRecord, health: Health) -> Iterator[str]:
    rules, documents = record.rules, (record.documents or {}).values()
    assert rules is not None
    if not record.round_of:  # The service gives a round its inputs.
        if not any(each.demand_mw for each in documents):
            yield "No demand has come."
        given = {border for each in documents for border in each.borders}
        if lacking := sorted({Border(each.from_zone, each.to_zone) for each in rules.borders} - given):
            yield f"No capacity has come for {words.listed(map(words.arrow, lacking))}."
        elif not given and len(rules.zones) > 1:
            yield "No capacity has come."
        if record.region in health.without_results and not rules.method.uses_actual_orders:
            yield from (
                () if any(each.has_values for each in documents) else ("No day-ahead prices have come.",)
            )
    if gaps := list(gaps_in_all_zones(record)):
        more = f" {len(gaps) - 3:,} more such times follow." if len(gaps) > 3 else ""
        yield f"All zones together offer less than they need: {'; '.join(gaps[:3])}.{more}"
