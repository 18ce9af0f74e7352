"""Which documents a result gives, and which each message of a live service."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from czca.formats.entsoe.eic import Codes
from czca.formats.entsoe.write_documents import (
    CzcFigures,
    Use,
    acknowledgement,
    allocation_result,
    procured_capacity,
)
from czca.formats.entsoe.writing import Document, Occasion
from czca.formats.problems import Problems
from czca.market.amounts import ZERO
from czca.market.case import Case
from czca.market.periods import Period
from czca.market.publication.procured_bids import PricedBid, anonymised, priced_bids, procured
from czca.market.result import Result
from czca.messages.base import Message
from czca.messages.publications import (
    AuctionPublication,
    AvailableCzcPublication,
    BspNotice,
    ProcuredBidsPublication,
    ResultPublication,
    UsePublication,
)
from czca.messages.submissions import Acknowledgement

_PROVISIONAL, _ALLOCATION, _USE = "czc-provisional", "czc-allocation", "czc-use"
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


class MessageDocuments:
    """Takes the messages of a live service in their order."""

    def __init__(self, codes: Codes) -> None:
        self._codes = codes
        self._auctions: dict[tuple[str, str], CzcFigures] = {}

    def of(self, message: Message, appended_at: datetime) -> list[Document]:
        """Empty for a message that ENTSO-E has no document for. Raises CaseError for a missing code."""
        occasion = Occasion(f"{message.region}/{message.message_id}", appended_at)
        if isinstance(message, Acknowledgement) and message.sender:
            return [acknowledgement(message, occasion, self._codes)]
        return list(self._published(message, occasion)) if isinstance(message, AuctionPublication) else []

    def _published(self, message: AuctionPublication, occasion: Occasion) -> Iterator[Document]:
        codes, period = self._codes, message.period
        match message:
            case BspNotice(bsp=bsp, bids=results, procured=procured_bids, rejected=rejected):
                unpaid = (PricedBid(bid, (ZERO,) * len(period.span(bid))) for bid in rejected)
                bids = [*procured_bids, *unpaid]
                yield allocation_result(bsp, results, bids, period, message.auction_id, occasion, codes)
            case ProcuredBidsPublication():
                yield from procured_capacity(message.steps, period, occasion, codes)
            case AvailableCzcPublication():
                figures = CzcFigures(period)
                for each in (figures, self._all_steps(message)):
                    each.add_first_step(message.allocations)
                occasion = replace(occasion, decided_at=message.decided_at)
                yield from figures.documents(_PROVISIONAL, period, occasion, codes)
            case ResultPublication():
                figures = CzcFigures(period)
                for each in (figures, self._all_steps(message)):
                    each.add_result(message.allocations, weighs_energy=not message.method.has_two_steps)
                occasion = replace(occasion, decided_at=message.decided_at)
                yield from figures.documents(_ALLOCATION, period, occasion, codes)
            case UsePublication():
                figures = self._all_steps(message)
                figures.add_use(message.czc)
                day = Period.of_days(message.day, message.day, period.mtu_minutes)
                day = replace(day, start=max(day.start, period.start), end=min(day.end, period.end))
                key = f"{message.region}/{message.auction_id}"
                yield from figures.documents(
                    _USE, day, replace(occasion, key=key, revision=message.revision), codes
                )

    def _all_steps(self, message: AuctionPublication) -> CzcFigures:
        auction = message.region, message.auction_id
        figures = self._auctions.pop(auction, CzcFigures(message.period))
        self._auctions[auction] = figures  # now the latest
        if len(self._auctions) > _MOST_AUCTIONS:
            del self._auctions[next(iter(self._auctions))]
        return figures
