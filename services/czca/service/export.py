"""A past auction as a case, by playing the input topics through the processors' own code again."""

import heapq
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain
from typing import NoReturn

from czca.market.auction import build_auction
from czca.market.case import Case, CaseError
from czca.market.columns import columns_of
from czca.market.combined_bids import left_without, without_orders
from czca.market.forecast.make import make_forecast
from czca.market.forecast.reference_days import KnownDays
from czca.market.inputs.capacity_statements import by_quarter, restated
from czca.market.periods import at_local
from czca.market.publication.czc_terms import czc_terms
from czca.market.result import Status
from czca.market.rules.rulebook import Coupling
from czca.market.value_checks import quoted
from czca.messages.auctions import AuctionResult, OrderBook, OrderBookClosed
from czca.messages.base import Message
from czca.messages.gates import FirstStepClosed, GateClosed, GateOpened
from czca.messages.readiness import OrderBookDrafted
from czca.messages.runs import RoundOrdered
from czca.messages.scheduling import MarketTime
from czca.messages.submissions import BidSubmission, SdacResults, TsoSubmission
from czca.processor_contract import Context
from czca.processors.forecast import FORECAST, case_to_forecast
from czca.processors.intake import INTAKE
from czca.processors.retention import DAY_AHEAD_RESULTS
from czca.service.runs import RUN_TOPICS, RunHistory
from czca.streaming.catalogue import Catalogue, load_catalogue
from czca.streaming.client.reader import Received
from czca.streaming.runtime.state import State
from czca.verifier import check_result

Log = Callable[[str, datetime | None], Generator[Received, None, None]]
"""One region's messages on a topic: all, or at least those from some time on."""


@dataclass(frozen=True, slots=True)
class Export:
    case: Case
    caveats: tuple[str, ...]
    """Why clearing the case may not give the service's result."""


def export(log: Log, auction_id: str, run: int | None = None) -> Export:
    """Raises CaseError if the auction or the run is unknown, or nothing was cleared."""
    opened, history = _openings(log, auction_id), RunHistory(auction_id)
    for topic in RUN_TOPICS:
        for received in log(topic, opened[auction_id]):
            history.take(received)
    if history.ending and not history.runs:
        raise CaseError(
            f"{quoted(auction_id)} was cancelled, so nothing was cleared: {history.ending.reason}"
        )
    outcome = history.chosen(run).outcome if history.runs or run else None

    replayed = _Replayed(auction_id, outcome.run if outcome else 1)
    with closing(_inputs(log, replayed.catalogue, min(opened.values()))) as inputs:
        for received in inputs:
            message = received.message
            if isinstance(message, BidSubmission | TsoSubmission) and message.auction_id not in opened:
                continue
            if case := replayed.take(received):
                case = _as_cleared(case, outcome) if outcome else case
                return _readable(Export(case, (*replayed.misfits, *_caveats(case, outcome))))
    raise CaseError(f"The gate of {quoted(auction_id)} has not closed. Export it once it has a result.")


def order_books(log: Log, auction_id: str) -> Iterator[OrderBook]:
    """Those of an auction and of its further rounds, reruns included."""
    catalogue, opened_at = load_catalogue(), _openings(log, auction_id)[auction_id]
    intake = State(INTAKE, catalogue)
    own = {auction_id} | {
        e.auction_id for e, _ in openings(log) if getattr(e, "round_of", None) == auction_id
    }
    with closing(_inputs(log, catalogue, opened_at)) as inputs:
        for received in inputs:
            if getattr(received.message, "auction_id", auction_id) in own:
                outputs, _ = intake.step(received.message, received.appended_at, _no_solver, received.signed)
                yield from (each.book for each in outputs if isinstance(each, OrderBookClosed))


def _readable(whole: Export) -> Export:
    """A case folder refuses the combined bids that the service only leaves out."""
    case = whole.case
    found = without_orders(columns_of(case, "bids"), columns_of(case, "energy_orders"), case.period)
    if case.rules.coupling is Coupling.OUTSIDE or not (lost := {case.bids[index].key for index, _ in found}):
        return whole
    kept = left_without(case.bids, lost)
    caveat = (
        f"Of the {len(case.bids):,} bids, {len(case.bids) - len(kept):,} are left out. They won nothing, "
        "since they are combined bids without a fit order, or depend on one."
    )
    return Export(replace(case, bids=kept), (*whole.caveats, caveat))


def _as_cleared(case: Case, outcome: AuctionResult) -> Case:
    """With what came from other auctions and from reports, which the result records."""
    newest_mw = dict(by_quarter(outcome.capacity, case.period))
    capacity, warnings = restated(case.capacity, case.period, newest_mw)
    if outcome.run > 1 or outcome.round_of:  # Its rows also cap what the day-ahead market has had.
        capacity = outcome.capacity
    return replace(
        case, held_czc=outcome.held_before, capacity=capacity, warnings=(*case.warnings, *warnings)
    )


class _Replayed:
    """Intake and forecast as they stood at the time, without any forecast being made."""

    def __init__(self, auction_id: str, run: int) -> None:
        self.catalogue = load_catalogue()
        self.misfits: tuple[str, ...] = ()
        self._auction_id, self._run = auction_id, run
        self._at_allocation: Case | None = None
        self._intake = State(INTAKE, self.catalogue)
        self._forecast = State(replace(FORECAST, handle=self._note), self.catalogue)

    def take(self, received: Received) -> Case | None:
        """Returns the case when the auction's last gate closes."""
        messages = [received.message]
        if self._reads(INTAKE.name, received.message):
            messages += self._intake.step(
                received.message, received.appended_at, _no_solver, received.signed
            )[0]
        for message in messages:
            if self._reads(FORECAST.name, message):
                self._forecast.step(message, received.appended_at, _no_solver, received.signed)
            book = message.book if isinstance(message, OrderBookClosed) else None
            if book and self._is_wanted(book) and not book.first_step:
                return self._case(book)
        return None

    def _is_wanted(self, book: OrderBook) -> bool:
        run = 1 if book.rerun is None else None if book.rerun.dry_run else book.rerun.run
        return (book.auction_id, run) == (self._auction_id, self._run)

    def _reads(self, processor: str, message: Message) -> bool:
        return processor in self.catalogue.topic_of(type(message)).readers

    def _note(self, context: Context, event: Message) -> Iterator[Message]:
        if isinstance(event, OrderBookClosed) and event.book.allocates:
            if self._is_wanted(event.book):
                self._at_allocation, self.misfits = case_to_forecast(context, event.book)
        elif not isinstance(event, OrderBookDrafted):
            yield from FORECAST.handle(context, event)

    def _case(self, book: OrderBook) -> Case:
        first = self._at_allocation
        assert first is not None
        return replace(
            first,
            bids=book.bids,
            seed=book.seed,
            demand=book.inputs.demand,
            first_step_demand=() if first.demand == book.inputs.demand else first.demand,
            # No forecast looks at the others, and a case folder may not hold them.
            reference_bids=tuple(bid for bid in first.reference_bids if bid.start < book.period.start),
        )


def _no_solver(work: object, seconds: float) -> NoReturn:
    raise AssertionError("An export solves nothing.")


def openings(log: Log) -> Iterator[tuple[GateOpened | RoundOrdered, datetime]]:
    for each in chain(log("gate-events", None), log("run-states", None)):
        if isinstance(each.message, GateOpened | RoundOrdered):
            yield each.message, each.appended_at


def _openings(log: Log, auction_id: str) -> dict[str, datetime]:
    """When the auction was first opened, and each one whose bids may be its reference bids."""
    events, opened = list(log("gate-events", None)), list(openings(log))
    own = [event for event, _ in opened if event.auction_id == auction_id]
    if not own:
        raise CaseError(f"gate-events has no opening of {quoted(auction_id)}. It may be past retention.")
    gate_times = [
        event.gate_time
        for each in events
        if isinstance(event := each.message, FirstStepClosed | GateClosed) and event.auction_id == auction_id
    ]
    cooperations = {event.rules.name for event in own if event.rules.method.has_two_steps}
    earliest = min([*gate_times, *(event.period.start for event in own)])
    known_from = at_local(KnownDays.at(earliest, earliest.date()).earliest)
    return {
        event.auction_id: appended_at
        for event, appended_at in reversed(opened)
        if event.auction_id == auction_id
        or (event.rules.name in cooperations and event.period.end > known_from)
    }


def _inputs(log: Log, catalogue: Catalogue, opened_at: datetime) -> Generator[Received, None, None]:
    """In the order in which the runtime hands them over."""
    processors = {INTAKE.name, FORECAST.name}
    since = {
        catalogue.topic_of(kind): opened_at
        for kind in (BidSubmission, TsoSubmission, MarketTime, RoundOrdered)
    }
    since[catalogue.topic_of(SdacResults)] = opened_at - DAY_AHEAD_RESULTS
    with ExitStack() as stack:
        logs = [
            stack.enter_context(closing(log(topic.name, since.get(topic))))
            for topic in catalogue.topics
            if processors & {*topic.readers} and not processors & {*topic.writers}
        ]
        yield from heapq.merge(*logs, key=lambda received: received.appended_at)


def _caveats(case: Case, outcome: AuctionResult | None) -> Iterator[str]:
    forecast = make_forecast(case.at_first_step())
    if case.rules.coupling is Coupling.OUTSIDE:
        yield (
            "An outside coupling operator allocated the CZC, and `czca clear` cannot ask it. "
            'With coupling = "own" and the day\'s energy orders, it shows what czca would have allocated.'
        )
    for text in forecast.missing:
        yield f"The service did without an input, which `czca clear` will not: {text}"
    if outcome is None:
        yield (
            "The auction has no result yet, or that is past retention. So the CZC that earlier auctions held "
            "is unknown, and the case could not be checked."
        )
        return
    result, auction = outcome.result, build_auction(case, forecast)
    if result.status is Status.FALLBACK:
        yield f"The service fell back on buying locally, as `czca clear` never does: {outcome.fallbacks[-1]}"
        auction = auction.without_czc()
    elif result.status is Status.DEADLINE:
        yield "The deadline cut the service's search short, so `czca clear` may find a cheaper result."
    same_terms = czc_terms(build_auction(case, forecast), forecast) == outcome.terms
    violations = (
        check_result(auction, result) if same_terms else ["The limits or the forecast are not the same."]
    )
    if violations:
        yield (
            "The service's result does not fit these inputs. Some records are past retention, or another "
            f"version of czca cleared the auction. {violations[0]}"
        )
