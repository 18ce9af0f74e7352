"""Tells the BSPs and the market. What one event yields is one transaction, so all learn of it together.

Free text stays out: warnings and the causes of a fallback may name a bid.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from czca.market.publication import deadlines
from czca.market.publication.deadlines import Duty
from czca.market.publication.procured_bids import anonymised, priced_bids, procured
from czca.messages.auctions import AuctionResult, Decision, FirstStepResult
from czca.messages.base import Message
from czca.messages.publications import (
    AvailableCzcPublication,
    BspNotice,
    ProcuredBidsPublication,
    ResultPublication,
)
from czca.processor_contract import Context
from czca.processors.publication import delivery, years
from czca.processors.publication.duties import AuctionHead, auction_head, claim, expect, id_of, watched
from czca.processors.publication.tables import OpenDuty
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
    record = claim(context, Duty.RESULTS, event.auction_id, event.rules, event.period)
    if record is None:
        return
    now = market_time(context)
    yield from _bsp_notices(context, event, record.results_deadline)
    deadline = min(record.results_deadline, deadlines.allocation_deadline(event.period, now))
    result = ResultPublication(
        **_head(context, event, Duty.RESULTS, deadline),
        method=event.rules.method,
        status=event.result.status,
        degraded=bool(event.fallbacks),
        decided_at=now,
        terms=event.terms,
        allocations=event.result.allocations,
        zones=event.result.zones,
    )
    yield watched(context, Duty.RESULTS, result)
    yield _procured_bids(context, event, told_at=now or record.results_deadline)
    _expect_capacity_notice(context, event)
    delivery.expect_days(context, event)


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
        )


def _procured_bids(context: Context, event: AuctionResult, told_at: datetime) -> ProcuredBidsPublication:
    """Not watched by itself: it shares the transaction of the notices from which its hour runs."""
    bids, parties = procured(event.procured_bids, event.result.bids), event.rules.parties
    years.add_withheld(context, event.rules, event.period, bids)
    return ProcuredBidsPublication(
        **_head(context, event, Duty.PROCURED_BIDS, deadlines.procured_bids_deadline(told_at)),
        steps=anonymised(bids, event.period, parties),
        withheld_zones=tuple(sorted(filter(parties.withholds_bids, event.rules.zones))),
    )


def _expect_capacity_notice(context: Context, event: Decision) -> None:
    if now := market_time(context):
        deadline = deadlines.capacity_notice_deadline(now)
        duty = OpenDuty(Duty.CAPACITY_NOTICE, deadline, event.rules.name, event.auction_id)
        expect(context, capacity_notice_key(event.message_id), duty)


def _head(context: Context, event: Decision, duty: Duty, deadline: datetime) -> AuctionHead:
    return auction_head(context, event, id_of(event.auction_id, duty), deadline)
