"""Which documents intake has accepted, without their senders or prices."""

import hashlib
import sys
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from czca.dashboard.state.records import (
    AuctionRecord,
    Document,
    volumes_of,
)
from czca.dashboard.state.updates import Update
from czca.market.amounts import ZERO
from czca.market.inputs.bid_updates import BidSet, UnclearUpdate, superseded
from czca.market.inputs.conversion import UnitOffer, convert
from czca.market.products import Border
from czca.messages.digest import digest_of
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission
from czca.processors.answers import row_key

MOST_UNPAIRED = 20_000
_Filing = Callable[[str], Update]
"""A submission's change, given the name under which intake has filed it."""


class Submissions:
    """Pairs submissions with their answers, so that only what intake accepted is counted.

    The two topics are not read in step, so either half of a pair may come first.
    """

    def __init__(self) -> None:
        self._unpaired: dict[tuple[str, str], deque[_Filing | Acknowledgement]] = {}

    def add(self, message: BidSubmission | TsoSubmission | Acknowledgement) -> Update | None:
        """Returns the change to the auction's record, once a submission is known to be accepted."""
        half: _Filing | Acknowledgement
        if isinstance(message, Acknowledgement):
            if message.is_unasked:
                return partial(_leave_out, _hash("bsp", message.sender or "", message.document_id or ""))
            answer, half = message, replace(message, reasons=())
        else:
            # The answer's id holds a digest, since a sender may use one id for different content.
            answer, half = acknowledge(message, digest_of(message), Receipt(True)), _filing(message)
        key = message.region, answer.message_id
        waiting = self._unpaired.setdefault(key, deque(maxlen=MOST_UNPAIRED))
        if not waiting or callable(waiting[0]) == callable(half):
            waiting.append(half)
            if len(self._unpaired) > MOST_UNPAIRED:
                del self._unpaired[next(iter(self._unpaired))]
            return None
        other = waiting.popleft()
        if not waiting:
            del self._unpaired[key]
        filing, reply = (half, other) if callable(half) else (other, half)
        assert callable(filing)
        assert isinstance(reply, Acknowledgement)
        return filing(reply.sender or "") if reply.accepted else None


def _filing(message: BidSubmission | TsoSubmission) -> _Filing:
    if isinstance(message, TsoSubmission):
        if message.correction:  # `CorrectionAccepted` gives the new demand.
            return lambda _: lambda record: record
        inputs = message.inputs
        document = replace(
            Document(message.revision, 0, Counter(), volumes_of(inputs.demand)),
            borders=frozenset(Border(row.from_zone, row.to_zone) for row in inputs.capacity),
            has_values=bool(inputs.energy_values or inputs.network_elements),
        )
        return partial(_filed, "tso", (message.document_id,), document, ())
    document = Document(message.revision, len(message.bids), volumes_of(message.bids), Counter())
    if message.header:
        bids = tuple(replace(bid, bsp="", price=ZERO) for bid in message.bids)
        document = replace(document, bid_set=BidSet("", bids, message.header))
    return partial(_filed, "bsp", (message.document_id, *message.withdraws), document, message.unit_offers)


def _filed(
    role: str, ids: Sequence[str], document: Document, offers: Sequence[UnitOffer], sender: str
) -> Update:
    name, *withdrawn = (_hash(role, sender, each) for each in ids)
    if document.bid_set:
        document = replace(document, owner=_hash(sender), bid_set=replace(document.bid_set, name=name))
    return partial(_file, name, document, offers, withdrawn)


def _leave_out(name: str, record: AuctionRecord) -> AuctionRecord:
    """No revision is higher, in case the submission itself is read only after this."""
    nothing = Document(sys.maxsize, 0, Counter(), Counter())
    return replace(record, documents={**(record.documents or {}), name: nothing})


def _hash(*names: str) -> str:
    return hashlib.sha256(row_key(*names).encode()).hexdigest()


def _file(
    name: str,
    document: Document,
    offers: Sequence[UnitOffer],
    withdrawn: Sequence[str],
    record: AuctionRecord,
) -> AuctionRecord:
    """Offers are converted only now that intake has found them sound."""
    documents = record.documents or {}
    if name in documents and documents[name].revision >= document.revision:
        return record
    if bids := convert(offers)[0]:
        offered_mw = document.offered_mw + volumes_of(bids)
        document = replace(document, bids=document.bids + len(bids), offered_mw=offered_mw)
    changed = {
        key: Document(documents[key].revision, 0, Counter(), Counter())
        for key in withdrawn
        if key in documents
    }
    if document.bid_set:
        own = (
            each.bid_set for key, each in documents.items() if each.owner == document.owner and key != name
        )
        with suppress(UnclearUpdate):  # Intake has accepted it, so this needs records that are gone.
            for other, kept in superseded(document.bid_set, filter(None, own)):
                left = replace(other, bids=kept)
                changed[other.name] = replace(
                    documents[other.name], bids=len(kept), offered_mw=volumes_of(kept), bid_set=left
                )
    return replace(record, documents={**documents, **changed, name: document})
