"""Allocates and procures, and falls back where that fails (Core 3(8))."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import NamedTuple

from czca.market.auction import build_auction
from czca.market.case import Case
from czca.market.columns import Columns, Mask, columns_of, matches, replaced
from czca.market.coupling import OperatorAllocation
from czca.market.firmness.reruns import CzcRoom
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import HeldCzc
from czca.market.plausibility import implausible_inputs, implausible_result, zones_without_demand
from czca.market.publication.czc_terms import czc_terms
from czca.market.result import BidResult, FirstStep, Result, Status
from czca.market.rules.rulebook import Coupling
from czca.messages.auctions import Alert, AuctionReady, AuctionResult, FirstStepResult, OrderBook, RerunOrder
from czca.messages.base import Message
from czca.messages.submissions import TsoInputs
from czca.processor_contract import Context, SolverFailed
from czca.processors import capacity_statements, clearing_calls
from czca.processors.auction import alerts, runs
from czca.processors.auction.alerts import FallbackReason, gaps
from czca.processors.auction.tables import (
    AWAITED,
    HOLDINGS,
    PROVISIONAL,
    AllocationBasis,
    Holding,
    Provisional,
    czc_of,
    held_in,
)

_VERSION = version("czca")


class _Cleared(NamedTuple):
    outcome: AuctionResult
    implausible: tuple[str, ...]


def is_repeat(context: Context, ready: AuctionReady) -> bool:
    """The runtime repeats nothing, but an operator might. A result is never solved again."""
    auction_id = ready.book.auction_id
    holding = context.table(HOLDINGS).get(auction_id)
    if ready.book.allocates:
        return holding is not None or auction_id in context.table(AWAITED)
    return holding is not None and holding.final


def allocate(
    context: Context,
    ready: AuctionReady,
    given: OperatorAllocation | None = None,
    failure: FallbackReason | None = None,
) -> Iterator[Message]:
    """Take CZC after all that is held now: by our own clearing, as `given`, or after a failure none."""
    yield from _sent_on(context, ready, _allocate(context, ready, given, failure))


def _allocate(
    context: Context,
    ready: AuctionReady,
    given: OperatorAllocation | None = None,
    failure: FallbackReason | None = None,
    capped: bool = True,
) -> Iterator[Message | _Cleared]:
    """A rerun takes both steps of a two-step method at once, and changes no table here."""
    book, earlier = within_limits(context, ready.book, capped)
    ready = replaced(ready, book=book)
    case = ready.case()
    auction = build_auction(case, ready.forecast, earlier)
    basis = AllocationBasis(ready, earlier, czc_terms(auction, ready.forecast), ())
    for gap in gaps(case, auction, ready.forecast):
        basis = yield from _alert(ready, basis, gap)
    yield from alerts.of_forecast(ready)
    first_step = given.first_step(auction) if given else None
    if not book.rules.method.has_two_steps:
        yield from _procure(context, ready, basis, case, first_step, failure)
        return

    if first_step is None and failure is None:
        try:
            work = partial(clearing_calls.allocate, case, ready.forecast, earlier)
            first_step = context.solve(work, clearing_calls.time_limit_s(book.rules))
        except SolverFailed as error:
            failure = FallbackReason("solver_failed", f"Step 1 found no verified allocation: {error}")
    first_step = first_step or FirstStep(Status.FALLBACK, ())
    if reason := failure or _cut_short(first_step.status):
        basis = yield from _alert(ready, basis, reason)
    if book.rerun:
        yield from _procure(context, ready, basis, case, first_step)
        return
    context.table(PROVISIONAL)[book.auction_id] = Provisional(basis, first_step)
    holding = Holding(book.period, czc_of(first_step.allocations), False, book.rules.name)
    context.table(HOLDINGS)[book.auction_id] = holding
    yield FirstStepResult(
        **ready.leads_to(f"{book.name}/result"),
        auction_id=book.auction_id,
        rules=book.rules,
        period=book.period,
        terms=basis.terms,
        fallbacks=basis.fallbacks,
        held_before=basis.earlier,
        capacity=case.capacity,
        version=_VERSION,
        network_elements=ready.forecast.network_elements,
        first_step=first_step,
    )


def rerun(context: Context, ready: AuctionReady, order: RerunOrder) -> Iterator[Message]:
    """A cap on traded CZC can set a price even where it takes no MW away, so it applies only if it must."""
    period, is_outside = ready.book.period, ready.book.rules.coupling is Coupling.OUTSIDE
    given = (
        OperatorAllocation(order.coupled, order.element_flows, order.order_reserves) if is_outside else None
    )
    steps = list(_allocate(context, ready, given, capped=False))
    if any(isinstance(each, _Cleared) and order.room.lacking(each.outcome.result, period) for each in steps):
        steps = list(_allocate(context, ready, given))
    yield from _sent_on(context, ready, (e for e in steps if not (order.dry_run and isinstance(e, Alert))))


def _sent_on(context: Context, ready: AuctionReady, steps: Iterable[Message | _Cleared]) -> Iterator[Message]:
    for each in steps:
        yield from runs.send_on(context, ready, *each) if isinstance(each, _Cleared) else (each,)


def within_limits(
    context: Context, book: OrderBook, capped: bool = True
) -> tuple[OrderBook, tuple[HeldCzc, ...]]:
    """The book at the newest capacity and within its room, and the CZC that comes off its limits."""
    book = capacity_statements.with_newest_capacity(context, book)
    room = book.rerun.room if book.rerun else CzcRoom(book.traded_until)
    earlier = (*held_in(context, book.period, but=book.auction_id), *room.gone)
    if capped and room.traded_until and room.traded_until > book.period.start:
        capacity = tuple(room.capped(book.inputs.capacity, book.period, earlier))
        book = replaced(book, inputs=replace(book.inputs, capacity=capacity))
    return book, earlier


def second_step(context: Context, ready: AuctionReady) -> Iterator[Message]:
    """Buy the actual bids, for the latest demand, within what step 1 has set aside."""
    provisional = context.table(PROVISIONAL).pop(ready.book.auction_id)
    basis, book = provisional.footing, ready.book
    case = basis.ready.case()
    case = replaced(case, bids=columns_of(book, "bids"), seed=book.seed, demand=book.inputs.demand)
    for gap in alerts.demand_gaps(case):
        if gap.text not in basis.fallbacks:
            basis = yield from _alert(ready, basis, gap)
    yield from _sent_on(context, ready, _procure(context, ready, basis, case, provisional.first_step))


def _procure(
    context: Context,
    ready: AuctionReady,
    basis: AllocationBasis,
    case: Case,
    first_step: FirstStep | None,
    failure: FallbackReason | None = None,
) -> Iterator[Message | _Cleared]:
    book = ready.book
    result: Result | None = None
    if failure is None and not (first_step and first_step.status is Status.FALLBACK):
        try:
            work = partial(clearing_calls.procure, case, basis.ready.forecast, basis.earlier, first_step)
            result = context.solve(work, clearing_calls.time_limit_s(book.rules))
        except SolverFailed as error:
            failure = FallbackReason("solver_failed", f"The clearing found no verified result: {error}")
    if reason := failure or (result and _cut_short(result.status)):
        basis = yield from _alert(ready, basis, reason)
    if result is None:
        # Not in the child process, which may be the very thing that failed.
        result = clearing_calls.fall_back(case, basis.fallbacks[-1], first_step)
    bids = columns_of(case, "bids")
    won = _is_accepted(bids, columns_of(result, "bids"))
    implausible = (
        *implausible_inputs(book.rules, case.demand, case.capacity),
        *zones_without_demand(book.rules, case.demand),
        *implausible_result(book.rules, result, bids),
    )
    yield from alerts.of_result(ready, result, implausible)
    outcome = AuctionResult(
        **ready.leads_to(f"{book.name}/result"),
        auction_id=book.auction_id,
        rules=book.rules,
        period=book.period,
        terms=basis.terms,
        fallbacks=basis.fallbacks,
        held_before=basis.earlier,
        capacity=case.capacity,
        result=result,
        procured_bids=bids.take(won),
        rejected_bids=bids.take(~won),
        version=_VERSION,
        network_elements=basis.ready.forecast.network_elements,
        inputs=TsoInputs(case.demand, exchange_limits=basis.ready.book.inputs.exchange_limits),
        round_of=book.round_of,
        run=book.run,
        reason=book.rerun.reason if book.rerun else None,
    )
    yield _Cleared(outcome, implausible)


def _is_accepted(bids: Columns[Bid], results: Columns[BidResult]) -> Mask:
    accepted, key = results.column("accepted_mw").where(), ("bsp", "bid_id")
    winners = [results.column(name).codes_in(bids.column(name))[accepted] for name in key]
    return matches(winners, [bids.column(name).codes for name in key]) >= 0


def _alert(
    ready: AuctionReady, basis: AllocationBasis, reason: FallbackReason
) -> Generator[Alert, None, AllocationBasis]:
    """Returns the basis with this fallback noted."""
    text = reason.text[: alerts.LONGEST_TEXT]
    yield alerts.of_run(ready, str(len(basis.fallbacks) + 1), reason.kind, text)
    return replace(basis, fallbacks=(*basis.fallbacks, text))


def _cut_short(status: Status) -> FallbackReason | None:
    if status is not Status.DEADLINE:
        return None
    return FallbackReason("search_cut_short", "The deadline cut the search short. The best so far holds.")
