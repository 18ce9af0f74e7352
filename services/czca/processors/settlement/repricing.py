"""Clears an auction's bids again: after a curtailment, and without any CZC."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial

from czca.market.case import Case
from czca.market.columns import columns_of
from czca.market.combined_bids import with_energy_profit
from czca.market.periods import local_text
from czca.market.settlement.account import Costs
from czca.market.settlement.concerned import concerned_part
from czca.market.settlement.curtailment import Restoration
from czca.messages.alert_kinds import AlertKind
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.processor_contract import Context, SolverFailed
from czca.processors.clearing_calls import buy_locally, restore, time_limit_s
from czca.processors.settlement import curtailments
from czca.processors.settlement.tables import BIDS, PROGRESS, RESULTS, SettledAuction, progress_of


def price_curtailments(
    context: Context, auction_id: str, auction: SettledAuction, cause: Message
) -> Iterator[Message]:
    """In their order, since each has only the bids that the earlier ones have left."""
    rules = auction.rules
    while (progress := progress_of(context, auction_id)).unpriced:
        first = progress.unpriced[0]
        if first.run > auction.run:
            return  # The ledger and the results are two topics, and the result is on its way.
        if first.run < auction.run or auction.withdrawn:
            context.table(PROGRESS)[auction_id] = replace(progress, unpriced=progress.unpriced[1:])
            continue
        try:
            case, result = _case(context, auction_id, auction), context.table(RESULTS)[auction_id].result
            cuts = first.curtailment.cuts
            work = partial(restore, *concerned_part(case, result, cuts), cuts, progress.restorations)
            restoration = context.solve(work, time_limit_s(rules))
        except SolverFailed as failure:
            yield _alert("curtailment_unpriced", "The cost of a curtailment", auction_id, failure, cause)
            return
        context.table(PROGRESS)[auction_id] = replace(
            progress, unpriced=progress.unpriced[1:], restorations=(*progress.restorations, restoration)
        )
        yield from curtailments.take_estimate(context, auction_id, first, restoration, cause.region)
        if restoration.uncovered:
            yield _uncovered_alert(restoration, first.change_id, auction_id, cause)


def local_costs(
    context: Context, auction_id: str, auction: SettledAuction, cause: Message
) -> Generator[Alert, None, Costs | None]:
    """Worked out once, after delivery, so that it never competes with an auction at its gate."""
    progress = progress_of(context, auction_id)
    if progress.local_costs:
        return progress.local_costs
    try:
        work = partial(buy_locally, _case(context, auction_id, auction))
        costs = context.solve(work, time_limit_s(auction.rules))
    except SolverFailed as failure:
        yield _alert("benefit_unknown", "The cost of buying locally", auction_id, failure, cause)
        return None
    context.table(PROGRESS)[auction_id] = replace(progress, local_costs=costs)
    return costs


def _case(context: Context, auction_id: str, auction: SettledAuction) -> Case:
    if (kept := context.table(BIDS).get(auction_id)) is None:
        raise SolverFailed("Its order book has not arrived.")
    cleared = context.table(RESULTS).get(auction_id)
    bids = with_energy_profit(columns_of(kept, "bids"), columns_of(cleared.result, "bids") if cleared else ())
    return Case(auction.rules, auction.period, kept.gate_time, kept.seed, bids, kept.demand)


def _alert(kind: AlertKind, what: str, auction_id: str, failure: SolverFailed, cause: Message) -> Alert:
    text = f"{what} in auction {auction_id} is not known, and is tried again daily. {failure}"[:2000]
    return Alert.of(cause, f"{cause.message_id}/{kind}/{auction_id}", kind, text, auction_id)


def _uncovered_alert(restoration: Restoration, change_id: str, auction_id: str, cause: Message) -> Alert:
    rows = restoration.uncovered
    most_mw, zones = max(row.volume_mw for row in rows), ", ".join(sorted({row.zone for row in rows}))
    start = local_text(min(row.start for row in rows))
    text = f"After a curtailment, up to {most_mw} MW are uncovered from {start}, in {zones}."[:2000]
    change = Message(message_id=change_id, region=cause.region)
    return Alert.of(
        change, f"{change_id}/curtailment_uncovered/{auction_id}", "curtailment_uncovered", text, auction_id
    )
