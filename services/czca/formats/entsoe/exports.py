"""Which documents a result gives, and which each message of a live service."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from czca.formats.entsoe.codes import ReasonCodeType
from czca.formats.entsoe.eic import Codes
from czca.formats.entsoe.write_documents import (
    CzcFigures,
    Use,
    acknowledgement,
    allocation_result,
    procured_capacity,
    reserve_need,
)
from czca.formats.entsoe.writing import Document, Node, Occasion, reasons
from czca.formats.problems import Problems
from czca.market.amounts import ZERO
from czca.market.case import Case
from czca.market.periods import Period
from czca.market.publication.procured_bids import PricedBid, ProcuredStep, anonymised, priced_bids, procured
from czca.market.result import Allocation, ProvisionalAllocation, Result
from czca.messages.base import Message
from czca.messages.publications import (
    AllocationPublication,
    AuctionPublication,
    AvailableCzcPublication,
    BspNotice,
    CancellationPublication,
    ProcuredBidsPublication,
    ResultPublication,
    UsePublication,
)
from czca.messages.states import GateChanged, GateState
from czca.messages.submissions import Acknowledgement

_PROVISIONAL, _ALLOCATION, _USE = "czc-provisional", "czc-allocation", "czc-use"
_NOTHING_AWARDED = ReasonCodeType.BID_NOT_ACCEPTED
_MOST_AUCTIONS = 200
"""Whose values and costs are kept until their use is published."""


def result_documents(
    case: Case, result: Result, ledger: Sequence[Use], codes: Codes, now: datetime
) -> list[Document]:
    """Raises CaseError, with all the codes that are missing."""
    rules, period, problems = case.rules, case.period, Problems()
    occasion = Occasion(f"{rules.name}/{now.isoformat()}", now)
    priced, results = priced_bids(case.bids, result.zones, period, rules.pricing), defaultdict(list)
    for row in result.bids:
        results[row.bsp].append(row)
    for look_up, names in ((codes.zone, rules.zones), (codes.party, sorted(results))):
        for name in names:
            with problems.gathering():
                look_up(name)
    problems.raise_if_any()

    documents = [
        allocation_result(bsp, rows, priced[bsp], period, rules.name, occasion, codes)
        for bsp, rows in results.items()
    ]
    steps = anonymised(procured(case.bids, result.bids), period, rules.parties)
    documents += procured_capacity(steps, period, occasion, codes)
    all_steps, firm = CzcFigures(period), CzcFigures(period)
    all_steps.add_first_step(result.provisional or ())
    documents += all_steps.documents(_PROVISIONAL, period, occasion, codes)
    firm.add_result(result.allocations, weighs_energy=result.provisional is None)
    documents += firm.documents(_ALLOCATION, period, occasion, codes)
    if ledger:
        all_steps.add_result(result.allocations, weighs_energy=result.provisional is None)
        all_steps.add_use(ledger)
        documents += all_steps.documents(_USE, period, occasion, codes)
    return documents


@dataclass(slots=True)
class _Published:
    """What an auction's later documents build on, or replace."""

    first_step: Sequence[ProvisionalAllocation] = ()
    allocations: Sequence[Allocation] = ()
    weighs_energy: bool = True
    steps: Sequence[ProcuredStep] = ()


class MessageDocuments:
    """Takes the messages of a live service in their order."""

    def __init__(self, codes: Codes) -> None:
        self._codes = codes
        self._auctions: dict[tuple[str, str], _Published] = {}

    def of(self, message: Message, appended_at: datetime, revision: int | None = None) -> list[Document]:
        """Empty for a message that ENTSO-E has no document for. Raises CaseError for a missing code."""
        occasion = _occasion(message, appended_at, revision)
        if isinstance(message, Acknowledgement) and message.sender:
            return [acknowledgement(message, occasion, self._codes)]
        if isinstance(message, BspNotice):
            return [self._notice(message, occasion)]
        if not isinstance(message, AuctionPublication):
            return []
        documents = list(self._public(message, occasion))
        self.remember(message)
        return documents

    def to_every_bsp(
        self, message: Message, appended_at: datetime, bsp: str, revision: int | None = None
    ) -> Document:
        """One BSP's copy of what `is_for_every_bsp`. Raises CaseError for a missing code."""
        occasion = _occasion(message, appended_at, revision)
        if isinstance(message, GateChanged):
            return reserve_need(bsp, message, occasion, self._codes)
        assert isinstance(message, CancellationPublication)
        remarks = reasons(_NOTHING_AWARDED, f"The auction is cancelled: {message.reason}")
        period, auction_id = message.period, message.auction_id
        return allocation_result(bsp, (), (), period, auction_id, occasion, self._codes, remarks)

    def remember(self, message: AuctionPublication) -> None:
        """For a message whose documents were written earlier."""
        earlier = self._earlier(message)
        match message:
            case AvailableCzcPublication():
                earlier.first_step = message.allocations
            case ResultPublication():
                earlier.allocations = message.allocations
                earlier.weighs_energy = not message.method.has_two_steps
            case CancellationPublication():
                earlier.allocations = ()
            case ProcuredBidsPublication():
                earlier.steps = message.steps

    def _notice(self, notice: BspNotice, occasion: Occasion) -> Document:
        period, remarks = notice.period, list[Node]()
        if notice.withdrawn:
            remarks = reasons(_NOTHING_AWARDED, f"Run {notice.run} is withdrawn, and nothing is awarded.")
        elif notice.replaces:
            text = f"Run {notice.run}. The results of run {notice.replaces} no longer hold."
            remarks = reasons(ReasonCodeType.COMPLEMENTARY_INFORMATION, text)
        unpaid = (PricedBid(bid, (ZERO,) * len(period.span(bid))) for bid in notice.rejected)
        bids = [*notice.procured, *unpaid]
        return allocation_result(
            notice.bsp, notice.bids, bids, period, notice.auction_id, occasion, self._codes, remarks
        )

    def _public(self, message: AuctionPublication, occasion: Occasion) -> Iterator[Document]:
        codes, period, earlier = self._codes, message.period, self._earlier(message)
        figures = CzcFigures(period)
        match message:
            case ProcuredBidsPublication():
                yield from procured_capacity(message.steps, period, occasion, codes, earlier.steps)
            case AvailableCzcPublication():
                figures.add_first_step(message.allocations)
                yield from figures.documents(_PROVISIONAL, period, occasion, codes)
            case ResultPublication():
                figures.add_result(message.allocations, weighs_energy=not message.method.has_two_steps)
                yield from figures.documents(_ALLOCATION, period, occasion, codes, earlier.allocations)
            case CancellationPublication():
                yield from figures.documents(_ALLOCATION, period, occasion, codes, earlier.allocations)
            case UsePublication():
                figures.add_first_step(earlier.first_step)
                figures.add_result(earlier.allocations, weighs_energy=earlier.weighs_energy)
                figures.add_use(message.czc)
                day = Period.of_days(message.day, message.day, period.mtu_minutes)
                day = replace(day, start=max(day.start, period.start), end=min(day.end, period.end))
                yield from figures.documents(_USE, day, occasion, codes)

    def _earlier(self, message: AuctionPublication) -> _Published:
        auction = message.region, message.auction_id
        published = self._auctions.pop(auction, _Published())
        self._auctions[auction] = published  # now the latest
        if len(self._auctions) > _MOST_AUCTIONS:
            del self._auctions[next(iter(self._auctions))]
        return published


def is_for_every_bsp(message: Message) -> bool:
    """A further round, and a cancellation for which the BSPs get no notices."""
    if isinstance(message, GateChanged):
        return message.round_of is not None and message.state is GateState.OPEN
    return isinstance(message, CancellationPublication) and message.withdraws is None


def revision_of(message: Message) -> int:
    """An auction's documents keep their ids through all its runs, each of which may be withdrawn."""
    match message:
        case BspNotice() | ResultPublication() | ProcuredBidsPublication():
            is_withdrawal = message.replaces == message.run
            return 2 * message.run if is_withdrawal else 2 * message.run - 1
        case CancellationPublication(withdraws=int(run)):
            return 2 * run
        case UsePublication():
            return message.revision
    return 1


def _occasion(message: Message, appended_at: datetime, revision: int | None) -> Occasion:
    if not isinstance(message, AuctionPublication):
        return Occasion(f"{message.region}/{message.message_id}", appended_at)
    decided_at = message.decided_at if isinstance(message, AllocationPublication) else None
    key = f"{message.region}/{message.auction_id}"
    return Occasion(key, appended_at, revision or revision_of(message), decided_at)
