"""Books each curtailment's cost: first its estimate, and then what further rounds paid in its place†."""

from collections.abc import Iterator
from dataclasses import replace

from czca.market.amounts import ZERO, to_cents
from czca.market.settlement.curtailment import (
    Restoration,
    compensation_shares,
    curtailment_lines,
    delivery_of,
)
from czca.market.settlement.lines import adjustments
from czca.market.settlement.shared_zones import DemandKey
from czca.messages.base import Message
from czca.messages.runs import CurtailmentReplaced
from czca.messages.settlements import SettlementBooked
from czca.processor_contract import Context
from czca.processors.answers import row_key
from czca.processors.retention import market_time
from czca.processors.settlement.tables import (
    AUCTIONS,
    CURTAILMENTS,
    RESULTS,
    CurtailmentCost,
    Estimate,
    UnpricedCurtailment,
)


def take_estimate(
    context: Context, auction_id: str, noted: UnpricedCurtailment, restoration: Restoration, region: str
) -> Iterator[Message]:
    cuts, auction = noted.curtailment.cuts, context.table(AUCTIONS)[auction_id]
    kept = context.table(RESULTS)[auction_id]
    shares = compensation_shares(
        DemandKey(auction.rules, auction.period, kept.result, kept.shared_demand), cuts
    )
    estimate = Estimate(
        noted.report_id, noted.curtailment.requester, delivery_of(cuts), restoration.cost_by_zone, shares
    )
    cost = replace(_cost(context, auction_id, noted.change_id), estimate=estimate)
    cause = Message(message_id=noted.change_id, region=region)
    yield from _book(context, auction_id, cost, cause, late=noted.late)


def take_actual(context: Context, event: CurtailmentReplaced) -> Iterator[Message]:
    if event.auction_id in context.table(AUCTIONS):
        cost = _cost(context, event.auction_id, event.actual.curtailment_id)
        yield from _book(context, event.auction_id, replace(cost, actual=event.actual), event)


def reverse_all(context: Context, auction_id: str, cause: Message) -> Iterator[Message]:
    """The run whose CZC was cut is no longer in force."""
    table = context.table(CURTAILMENTS)
    for key in [key for key in table if key.startswith(row_key(auction_id))]:
        yield from _book(context, auction_id, replace(table[key], estimate=None), cause)


def _cost(context: Context, auction_id: str, change_id: str) -> CurtailmentCost:
    return context.table(CURTAILMENTS).get(row_key(auction_id, change_id)) or CurtailmentCost(change_id)


def _book(
    context: Context, auction_id: str, cost: CurtailmentCost, cause: Message, late: bool = False
) -> Iterator[Message]:
    auction, estimate, actual = context.table(AUCTIONS)[auction_id], cost.estimate, cost.actual
    rules, due = auction.rules, []
    if estimate:
        left = 1 - actual.share if actual else 1
        estimated, paid = estimate.cost_by_zone, actual.cost_by_zone if actual else {}
        by_zone = {
            zone: to_cents(estimated.get(zone, ZERO) * left) + paid.get(zone, ZERO)
            for zone in sorted({*estimated, *paid})
        }
        found = curtailment_lines(
            repr(estimate.report_id), by_zone, estimate.requester, rules.parties, rules.zones, estimate.shares
        )
        due = [line.paying_for(estimate.delivery) for line in found]
    lines = adjustments(due, cost.booked)
    is_news = bool(lines or (estimate and not cost.revision))
    revision = cost.revision + is_news
    context.table(CURTAILMENTS)[row_key(auction_id, cost.change_id)] = replace(
        cost, booked=tuple(due), revision=revision
    )
    if is_news:
        again = f"/{revision}" if revision > 1 else ""
        yield SettlementBooked(
            **cause.leads_to(f"{cost.change_id}/settlement/{auction_id}{again}"),
            cooperation=rules.name,
            at=market_time(context),
            auction_id=auction_id,
            lines=tuple(replace(line, adjustment=late or revision > 1) for line in lines),
            run=auction.run,
        )
