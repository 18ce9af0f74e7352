"""Pairs submissions with their answers, so that only what intake accepted is counted."""

import hashlib
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from czca.dashboard.state.records import AuctionRecord, Document, Place
from czca.dashboard.state.updates import Update
from czca.market.amounts import ZERO
from czca.market.inputs.bid_updates import BidSet, UnclearUpdate, superseded
from czca.market.inputs.bids import Bid
from czca.market.inputs.conversion import UnitOffer, convert
from czca.market.inputs.rows import Demand
from czca.messages.digest import digest_of
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission
from czca.processors.answers import row_key

MOST_UNPAIRED = 20_000


class Submissions:
    """The two topics are not read in step, so either half of a pair may come first."""

    def __init__(self) -> None:
        self._unpaired: dict[tuple[str, str], deque[Update | bool]] = {}

    def add(self, message: BidSubmission | TsoSubmission | Acknowledgement) -> Update | None:
        """Returns the change to the auction's record, once a submission is known to be accepted."""
        half: Update | bool
        if isinstance(message, Acknowledgement):
            answer, half = message, message.accepted
        else:
            # The answer's id holds a digest, since a sender may use one id for different content.
            answer, half = acknowledge(message, digest_of(message), Receipt(True)), _update(message)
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
        update, accepted = (half, other) if callable(half) else (other, half)
        return update if callable(update) and accepted else None


def _update(message: BidSubmission | TsoSubmission) -> Update:
    if isinstance(message, TsoSubmission):
        document = Document(message.revision, 0, Counter(), _volumes(message.inputs.demand))
        return partial(_file, _hash("tso", message.tso, message.document_id), document, (), ())
    name, *withdrawn = (_hash("bsp", message.bsp, each) for each in (message.document_id, *message.withdraws))
    document = Document(message.revision, len(message.bids), _volumes(message.bids), Counter())
    if message.header:
        bids = tuple(replace(bid, bsp="", price=ZERO) for bid in message.bids)
        document = replace(document, owner=_hash(message.bsp), bid_set=BidSet(name, bids, message.header))
    return partial(_file, name, document, message.unit_offers, withdrawn)


def _hash(*names: str) -> str:
    return hashlib.sha256(row_key(*names).encode()).hexdigest()


def _volumes(rows: Iterable[Bid | Demand]) -> Counter[Place]:
    volumes: Counter[Place] = Counter()
    for row in rows:
        volumes[row.zone, row.product, row.direction, row.start, row.end] += row.volume_mw
    return volumes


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
        offered_mw = document.offered_mw + _volumes(bids)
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
                    documents[other.name], bids=len(kept), offered_mw=_volumes(kept), bid_set=left
                )
    return replace(record, documents={**documents, **changed, name: document})
