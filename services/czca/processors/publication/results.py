"""Tells the BSPs and the market. What one event yields is one transaction, so all learn of it together.

Free text stays out: warnings and the causes of a fallback may name a bid.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from czca.market.publication import deadlines
from czca.market.publication.deadlines import Duty
from czca.market.publication.procured_bids import anonymised, priced_bids, procured, withheld_of
from czca.messages.auctions import AuctionCancelled, AuctionResult, Decision, FirstStepResult
from czca.messages.base import Message
from czca.messages.publications import (
    AvailableCzcPublication,
    BspNotice,
    CancellationPublication,
    ProcuredBidsPublication,
    ResultPublication,
)
from czca.processor_contract import Context
from czca.processors.publication import delivery, years
from czca.processors.publication.duties import AuctionHead, auction_head, claim, expect, id_of, watched
from czca.processors.publication.tables import AUCTIONS, AuctionRecord, OpenDuty
from czca.processors.retention import market_time


def on_first_step(context: Context, event: FirstStepResult) -> Iterator[Message]:
    record = claim(context, Duty.AVAILABLE_CZC, event.auction_id, event.rules, event.period)
    if record is None:
        return
    now = market_time(context)
    deadline = min(record.allocation_deadline, deadlines.allocation_deadline(event.period, now))
    available = AvailableCzcPublication(
        **_head(context, event, Duty.AVAILABLE_CZC, deadline),
        method=event.rules.method,
        status=event.first_step.status,
        degraded=bool(event.fallbacks),
        decided_at=now,
        terms=event.terms,
        allocations=event.first_step.allocations,
    )
    yield watched(context, Duty.AVAILABLE_CZC, available)
    _expect_capacity_notice(context, event)


def on_result(context: Context, event: AuctionResult) -> Iterator[Message]:
    now, rules, period = market_time(context), event.rules, event.period
    if event.replaces:
        record, again = _record_of_run(context, event.auction_id, event.replaces), f"/run-{event.run}"
    else:
        record, again = claim(context, Duty.RESULTS, event.auction_id, rules, period), ""
    if record is None:
        return
    deadline = told_by = (
        deadlines.correction_deadline(now or period.start) if again else record.results_deadline
    )
    if not (again or record.is_round):
        deadline = min(told_by, deadlines.allocation_deadline(period, now))
    notices = list(_bsp_notices(context, event, told_by))
    yield from notices
    result = ResultPublication(
        **_head(context, event, Duty.RESULTS, deadline, again),
        method=rules.method,
        status=event.result.status,
        degraded=bool(event.fallbacks),
        decided_at=now,
        terms=event.terms,
        allocations=event.result.allocations,
        zones=event.result.zones,
        borders=event.result.borders,
        run=event.run,
        replaces=event.replaces,
        reason=event.reason if event.replaces else None,
    )
    yield watched(context, Duty.RESULTS, result)
    bids = procured(event.procured_bids, event.result.bids)
    # Not watched by itself: it shares the transaction of the notices from which its hour runs.
    yield ProcuredBidsPublication(
        **_head(context, event, Duty.PROCURED_BIDS, deadlines.procured_bids_deadline(now or told_by), again),
        steps=anonymised(bids, period, rules.parties),
        withheld_zones=tuple(sorted(filter(rules.parties.withholds_bids, rules.zones))),
        run=event.run,
        replaces=event.replaces,
    )
    withheld = withheld_of(bids, period, rules.parties)
    years.add_withheld(context, rules, period, withheld, less=record.withheld)
    bsps = tuple(notice.bsp for notice in notices)
    context.table(AUCTIONS)[event.auction_id] = replace(record, run=event.run, bsps=bsps, withheld=withheld)
    if not event.booked:
        _expect_capacity_notice(context, event)
    delivery.expect_days(context, event)


def on_withdrawal(context: Context, event: AuctionCancelled) -> Iterator[Message]:
    """Every notice and publication of the result gets an empty successor."""
    record = _record_of_run(context, event.auction_id, event.withdraws)
    if record is None or record.run is None:
        return
    run, deadline = record.run, deadlines.correction_deadline(market_time(context) or event.period.start)
    for bsp in record.bsps:
        head = auction_head(context, event, f"{event.message_id}/notice/{bsp}", deadline)
        yield BspNotice(**head, bsp=bsp, bids=(), run=run, replaces=run, withdrawn=True)
    head = _head(context, event, Duty.RESULTS, deadline, "/withdrawn")
    yield watched(context, Duty.RESULTS, CancellationPublication(**head, reason=event.reason, withdraws=run))
    head = _head(context, event, Duty.PROCURED_BIDS, deadline, "/withdrawn")
    yield ProcuredBidsPublication(**head, steps=(), withheld_zones=(), run=run, replaces=run)
    years.add_withheld(context, event.rules, event.period, (), less=record.withheld)
    context.table(AUCTIONS)[event.auction_id] = replace(record, run=None, bsps=(), withheld=())
    delivery.expect_nothing(context, event.auction_id, event.period)


def _record_of_run(context: Context, auction_id: str, run: int | None) -> AuctionRecord | None:
    """None for a repeat, whose run no longer holds."""
    record = context.table(AUCTIONS).get(auction_id)
    return record if record and record.run == run else None


def capacity_notice_key(decision_id: str) -> str:
    return f"{decision_id}/{Duty.CAPACITY_NOTICE}"


def _bsp_notices(context: Context, event: AuctionResult, deadline: datetime) -> Iterator[BspNotice]:
    priced = priced_bids(event.procured_bids, event.result.zones, event.period, event.rules.pricing)
    by_bsp, rejected = defaultdict(list), defaultdict(list)
    for offered in event.rejected_bids:
        rejected[offered.bsp].append(offered)
    for bid in event.result.bids:
        by_bsp[bid.bsp].append(bid)
    for bsp, bids in by_bsp.items():
        yield BspNotice(
            **auction_head(context, event, f"{event.message_id}/notice/{bsp}", deadline),
            bsp=bsp,
            bids=tuple(bids),
            procured=tuple(priced[bsp]),
            rejected=tuple(rejected[bsp]),
            run=event.run,
            replaces=event.replaces,
        )


def _expect_capacity_notice(context: Context, event: Decision) -> None:
    if now := market_time(context):
        deadline = deadlines.capacity_notice_deadline(now)
        duty = OpenDuty(Duty.CAPACITY_NOTICE, deadline, event.rules.name, event.auction_id)
        expect(context, capacity_notice_key(event.message_id), duty)


def _head(
    context: Context, event: Decision | AuctionCancelled, duty: Duty, deadline: datetime, again: str = ""
) -> AuctionHead:
    return auction_head(context, event, id_of(event.auction_id, duty) + again, deadline)
