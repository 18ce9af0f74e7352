"""Has an outside coupling operator allocate the CZC. Other auctions do not wait for its answer."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

from czca.market.auction import Auction, build_auction
from czca.market.columns import replaced
from czca.market.coupling import OperatorAllocation, coupling_inputs
from czca.market.value_checks import text_violation
from czca.messages.auctions import AuctionReady, CouplingAnswer, CouplingRequest
from czca.messages.base import Message
from czca.messages.digest import digest_of
from czca.messages.gates import CouplingDeadline
from czca.messages.receipts import Receipt, acknowledge
from czca.processor_contract import Context
from czca.processors import retention
from czca.processors.answers import Refusal, refuse_any, row_key
from czca.processors.auction import steps
from czca.processors.auction.alerts import FallbackReason
from czca.processors.auction.tables import (
    AWAITED,
    DEADLINES,
    HOLDINGS,
    RECEIPTS,
    AwaitedCoupling,
    PassedDeadline,
)
from czca.verifier import check_first_step

_UNANSWERED = FallbackReason("coupling_unanswered", "The coupling operator gave no valid answer in time.")


def ask(context: Context, ready: AuctionReady) -> Iterator[Message]:
    book = ready.book
    deadline = context.table(DEADLINES).pop(book.auction_id, None)
    if deadline and deadline.appended_at >= book.closed_at:
        yield from steps.allocate(context, ready, failure=_UNANSWERED)
        return
    context.table(AWAITED)[book.auction_id] = AwaitedCoupling(ready)
    yield CouplingRequest(
        **ready.leads_to(f"{book.auction_id}/coupling-request"),
        auction_id=book.auction_id,
        rules=book.rules,
        period=book.period,
        inputs=coupling_inputs(_auction_now(context, ready)),
    )


def hold_back(context: Context, second_step: AuctionReady) -> bool:
    """Keep the actual bids for later, if step 1 still waits for its operator."""
    table, auction_id = context.table(AWAITED), second_step.book.auction_id
    if awaited := table.get(auction_id):
        table[auction_id] = replace(awaited, second_step=second_step)
    return awaited is not None


def take_answer(context: Context, answer: CouplingAnswer) -> Iterator[Message]:
    receipts, digest = context.table(RECEIPTS), digest_of(answer)
    key = row_key(answer.auction_id, digest)
    try:
        given = None if key in receipts else _checked(context, answer)
    except Refusal as refusal:
        yield acknowledge(answer, digest, Receipt.of(False, refusal.reasons))
        return
    yield acknowledge(answer, digest, receipts.setdefault(key, Receipt(True)))
    if given:
        yield from _go_on(context, answer.auction_id, given)


def take_deadline(context: Context, deadline: CouplingDeadline) -> Iterator[Message]:
    if deadline.auction_id in context.table(AWAITED):
        yield from _go_on(context, deadline.auction_id, None)
    elif deadline.auction_id not in context.table(HOLDINGS) and not text_violation(deadline.auction_id):
        context.table(DEADLINES)[deadline.auction_id] = PassedDeadline(context.appended_at)
        retention.keep(context, deadline.auction_id, retention.FINISHED_AUCTIONS)


def _checked(context: Context, answer: CouplingAnswer) -> OperatorAllocation:
    if (awaited := context.table(AWAITED).get(answer.auction_id)) is None:
        raise Refusal(
            "No such auction waits for an answer: it has not asked, has one, or is past its deadline."
        )
    rows = sorted(
        (row for row in answer.allocations if row.allocated_mw),
        key=lambda row: (row.from_zone, row.to_zone, row.product, row.direction, row.start),
    )
    reserves = sorted(answer.order_reserves, key=attrgetter("order_id", "zone", "direction", "start"))
    given = OperatorAllocation(tuple(rows), answer.element_flows, tuple(reserves))
    auction = _auction_now(context, awaited.ready)
    refuse_any((*given.flow_violations(auction), *check_first_step(auction, given.first_step(auction))))
    return given


def _go_on(context: Context, auction_id: str, given: OperatorAllocation | None) -> Iterator[Message]:
    awaited = context.table(AWAITED).pop(auction_id)
    yield from steps.allocate(context, awaited.ready, given, None if given else _UNANSWERED)
    if awaited.second_step:
        yield from steps.second_step(context, awaited.second_step)


def _auction_now(context: Context, ready: AuctionReady) -> Auction:
    book, earlier = steps.within_limits(context, ready.book)
    auction = build_auction(book.case(), ready.forecast, earlier)
    return replaced(auction, bids=ready.forecast.bids) if book.first_step else auction
