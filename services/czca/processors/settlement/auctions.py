"""Books a run's own payments once, or reverses them, and keeps all that follows from it up to date."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from czca.market.columns import columns_of, replaced
from czca.market.combined_bids import whole_bid_cost
from czca.market.forecast.history import actual_spreads
from czca.market.inputs.rows import DayAheadPrice, EnergyValue
from czca.market.products import Border
from czca.market.rules.parties import IncomeRule
from czca.market.rules.rulebook import Grid
from czca.market.settlement.account import Costs, incomes_of, losses_of
from czca.market.settlement.lines import Line, reversal
from czca.market.settlement.procurement import income_rule, result_lines
from czca.messages.auctions import Alert, AuctionCancelled, AuctionResult, OrderBook
from czca.messages.base import Message
from czca.messages.runs import AwardChanged
from czca.messages.settlements import SettlementBooked
from czca.processor_contract import Context
from czca.processors.retention import is_forgotten, market_time
from czca.processors.settlement import accounts, curtailments, ledger, prices, realisations, repricing
from czca.processors.settlement.tables import (
    AUCTIONS,
    BIDS,
    PROGRESS,
    RESULTS,
    KeptBids,
    KeptResult,
    SettledAuction,
    progress_of,
)


def keep_bids(context: Context, book: OrderBook) -> None:
    kept = KeptBids(book.period, book.gate_time, book.seed, columns_of(book, "bids"), book.inputs.demand)
    context.table(BIDS).setdefault(book.auction_id, kept)


def book(context: Context, outcome: AuctionResult | AuctionCancelled) -> Iterator[Message]:
    """The firmness processor raises the alert for a repeat."""
    auction_id, rules, period = outcome.auction_id, outcome.rules, outcome.period
    auctions, now = context.table(AUCTIONS), market_time(context)
    known = auctions.get(auction_id)
    if known and (known.rules.name, known.period) != (rules.name, period):  # Intake forgets an id sooner.
        alert_id = f"{outcome.message_id}/not-settled/{period.days[0]}"
        text = f"The id {auction_id} is still that of an earlier auction. Settle the later one by hand."
        yield Alert.of(outcome, alert_id, "outcome_not_settled", text, auction_id)
    undone = outcome.replaces if isinstance(outcome, AuctionResult) else outcome.withdraws
    if known and known.run == undone and not known.withdrawn:
        yield from _reverse(context, auction_id, known, outcome)
    elif known or is_forgotten(context, rules.name, auction_id, period):
        return
    auction = SettledAuction(rules, period, kept_from=max(period.end, now or period.end))
    if isinstance(outcome, AuctionResult):
        result = outcome.result
        booking_id = f"{outcome.message_id}/settlement"
        auction = replace(_with_result(auction, outcome), run=outcome.run, booking_id=booking_id)
        shared = rules.parties.shared_zones
        kept = context.table(RESULTS)[auction_id] = KeptResult(
            replaced(result, day_ahead=None, forecasts=(), borders=(), elements=()),
            columns_of(outcome, "procured_bids"),
            [row for row in outcome.inputs.demand if row.zone in shared],
        )
        if outcome.run > 1 and (bids := context.table(BIDS).get(auction_id)):
            context.table(BIDS)[auction_id] = replaced(bids, demand=outcome.inputs.demand)
        yield SettlementBooked(
            **outcome.leads_to(booking_id),
            cooperation=rules.name,
            at=now,
            auction_id=auction_id,
            lines=_own_lines(auction, kept),
            run=outcome.run,
        )
    elif undone:
        auction = replace(auction, run=undone, withdrawn=True)
    auctions[auction_id] = auction
    yield from bring_up_to_date(context, auction_id, outcome)


def book_award_change(context: Context, changed: AwardChanged) -> SettlementBooked:
    return SettlementBooked(
        **changed.leads_to(f"{changed.message_id}/settlement"),
        cooperation=changed.cooperation,
        at=market_time(context),
        auction_id=changed.auction_id,
        lines=changed.lines,
        run=changed.run,
        reverses=changed.reverses and f"{changed.reverses}/settlement",
    )


def _own_lines(auction: SettledAuction, kept: KeptResult) -> tuple[Line, ...]:
    return result_lines(auction.rules, auction.period, kept.result, kept.procured_bids, kept.shared_demand)


def _reverse(context: Context, auction_id: str, auction: SettledAuction, cause: Message) -> Iterator[Message]:
    yield SettlementBooked(
        **cause.leads_to(f"{auction.booking_id}/reversed"),
        cooperation=auction.rules.name,
        at=market_time(context),
        auction_id=auction_id,
        lines=reversal(_own_lines(auction, context.table(RESULTS).pop(auction_id))),
        run=auction.run,
        reverses=auction.booking_id,
    )
    yield from curtailments.reverse_all(context, auction_id, cause)
    context.table(PROGRESS)[auction_id] = replace(progress_of(context, auction_id), restorations=())


def bring_up_to_date(context: Context, auction_id: str, cause: Message) -> Iterator[Message]:
    """Calling it again yields nothing, unless something has changed."""
    auction = context.table(AUCTIONS).get(auction_id)
    if auction is None:
        return
    entries = [] if auction.withdrawn else ledger.entries_of(context, auction_id, auction.period)
    if auction.has_czc and not entries:
        return  # The ledger has yet to book the result.
    yield from repricing.price_curtailments(context, auction_id, auction, cause)
    borders = {Border(row.from_zone, row.to_zone) for row in auction.forecast_values}
    spreads = prices.spreads_of(context, auction, borders | {entry.border for entry in entries})
    if income_rule(auction.rules) is IncomeRule.MONTHLY_ACCOUNT:
        balances = (*auction.incomes, *losses_of(auction.period, entries, spreads))
        yield from accounts.enter(context, auction_id, auction, balances, cause)
    values = partial(prices.values_of, context, auction, spreads, borders)
    yield from realisations.report(context, auction_id, auction, entries, spreads, values, cause)


def _with_result(auction: SettledAuction, outcome: AuctionResult) -> SettledAuction:
    result, values = outcome.result, outcome.terms.energy_values
    zones = result.day_ahead.zones if result.day_ahead else ()
    coupled = tuple(DayAheadPrice(row.zone, row.start, row.end, row.price) for row in zones)
    if auction.rules.method.uses_actual_orders:
        values = ()
    else:  # The order books were a reference day's, so their prices are a forecast.
        borders = {Border(row.from_zone, row.to_zone) for row in outcome.terms.limits}
        weighed = (
            EnergyValue(row.from_zone, row.to_zone, row.start, row.end, row.energy_value)
            for row in result.borders
            if row.energy_value is not None and auction.rules.day_ahead.grid is Grid.FLOW_BASED
        )
        both = (*values, *actual_spreads(coupled, borders, auction.period), *weighed)
        values, coupled = tuple({(row.from_zone, row.to_zone, row.start): row for row in both}.values()), ()
    return replace(
        auction,
        costs=Costs(whole_bid_cost(result, auction.period), result.shortfall_cost),
        has_czc=any(row.allocated_mw for row in result.provisional or result.allocations),
        incomes=incomes_of(result.allocations),
        forecast_values=values,
        coupled_prices=coupled,
        is_flow_based=bool(outcome.network_elements),
    )
