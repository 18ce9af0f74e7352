"""Bid documents as they were read, and the bids that stand once each has changed the earlier ones."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import NamedTuple

from czca.formats.problems import Problems
from czca.formats.tables.reader import Table
from czca.formats.text_files import marked_encoding
from czca.market.inputs.bid_updates import BidSet, DocumentHeader, UnclearUpdate, remarks, superseded
from czca.market.inputs.bids import Bid
from czca.market.periods import Period, local_day, local_text
from czca.market.value_checks import quoted

_LONG_AGO = datetime.min.replace(tzinfo=UTC)
_ALWAYS = _LONG_AGO, datetime.max.replace(tzinfo=UTC)
_HEAD_BYTES = 20_000


@dataclass(frozen=True, slots=True)
class BidDocument:
    """A ReserveBid_MarketDocument. One that a TSO passes on may hold the bids of several BSPs."""

    party: str
    """Its subject, or else its sender."""
    document_id: str
    revision: int
    interval: tuple[datetime, datetime] | None
    header: DocumentHeader
    """Without the series, which are in `by_bsp`."""
    by_bsp: Mapping[str, BidSet]
    table: Table[Bid]

    def bids_of(self, bsp: str) -> BidSet:
        return self.by_bsp.get(bsp) or BidSet(self.table.file, (), self.header)


def in_order(documents: Sequence[BidDocument]) -> list[BidDocument]:
    return sorted(documents, key=lambda each: (each.header.created_at or _LONG_AGO, each.revision))


def standing_bids(
    documents: Sequence[BidDocument], tables: Sequence[Table[Bid]], period: Period | None, problems: Problems
) -> list[Table[Bid]]:
    """What is left of each document. `tables` are the bids that came beside them, not as XML."""
    if period and any(each.interval and is_for(period, each.interval) for each in documents):
        refuse_other_days(documents, period, problems)
    standing: set[int] = set()
    for of_auction in _by_auction(documents, period):
        auction = _Auction(tables, _reach(of_auction, period), problems)
        for document in in_order(of_auction):
            auction.take(document)
        standing.update(map(id, auction.bids()))  # two documents may hold equal bids
    return [each.table.only([id(bid) in standing for bid in each.table.rows]) for each in documents]


def is_for(period: Period, interval: tuple[datetime, datetime]) -> bool:
    """By its middle, since a Finnish day starts on the day before in market time."""
    start, end = interval
    return period.start <= start + (end - start) / 2 < period.end


def refuse_other_days(documents: Sequence[BidDocument], period: Period, problems: Problems) -> None:
    """One without bids has no row to be refused, and its sender may have meant to cancel this auction's."""
    for document in documents:
        start, end = document.interval or _ALWAYS
        if not document.table.rows and (end <= period.start or period.end <= start):
            reason = f"its period begins at {local_text(start)}, and is not the auction's."
            advice = (
                "Correct it if the document cancels bids of this auction. If not, leave the document out."
            )
            problems.add(document.table.file, None, "", f"{reason} {advice}")


def _reach(documents: Sequence[BidDocument], period: Period | None) -> tuple[datetime, datetime]:
    """The time that the documents are for. One that touches the auction's period is for all of it."""
    starts, ends = zip(*(each.interval or _ALWAYS for each in documents), strict=True)
    start, end = min(starts), max(ends)
    if period and start < period.end and period.start < end:
        return min(start, period.start), max(end, period.end)
    return start, end


def _by_auction(documents: Sequence[BidDocument], period: Period | None) -> Iterator[list[BidDocument]]:
    """Ids may come again on another day, as in a history of bids, and are then no update."""
    together: list[BidDocument] = []
    begin = reach = _LONG_AGO
    for document in sorted(documents, key=lambda each: _reach([each], period)):
        start, end = _reach([document], period)
        if together and start >= reach and _middle_day(start, end) != _middle_day(begin, reach):
            yield together
            together = []
        begin, reach = begin if together else start, max(reach, end)
        together.append(document)
    if together:
        yield together


def _middle_day(start: datetime, end: datetime) -> date:
    """A Finnish day starts on the day before in market time."""
    return local_day(start + (end - start) / 2)


class _Auction:
    """Takes documents in the order of their creation, as the live intake would."""

    def __init__(
        self, tables: Sequence[Table[Bid]], reach: tuple[datetime, datetime], problems: Problems
    ) -> None:
        self._problems = problems
        self._latest: dict[tuple[str, str], BidDocument] = {}
        self._bsps: dict[str, set[str]] = defaultdict(set)
        self._sets: dict[str, dict[object, BidSet]] = defaultdict(dict)
        for number, table in enumerate(tables):
            by_bsp = defaultdict(list)
            for bid in table.rows:
                if bid.start < reach[1] and reach[0] < bid.end:
                    by_bsp[bid.bsp].append(bid)
            for bsp, bids in by_bsp.items():
                self._sets[bsp][number] = BidSet(table.file, tuple(bids), None)

    def bids(self) -> Iterator[Bid]:
        return (bid for sets in self._sets.values() for each in sets.values() for bid in each.bids)

    def take(self, document: BidDocument) -> None:
        key, file = (document.party, document.document_id), document.table.file
        previous = self._latest.get(key)
        if previous and not self._is_revised(previous, document):
            return
        self._latest[key] = document
        # A BSP that is no longer in a revision or a complete set loses its bids too.
        absent = self._bsps[document.party] if previous or document.header.complete_set else set()
        for bsp in sorted({*document.by_bsp, *absent}):
            new, sets = document.bids_of(bsp), self._sets[bsp]
            own = sets.pop(key, None)
            try:
                losses = list(superseded(new, sets.values()))
            except UnclearUpdate as error:
                self._problems.add(file, None, "", str(error))
                continue
            for remark in remarks(new, losses, own.bids if own else ()):
                self._problems.warn(file, None, "", remark)
            keys = {id(each): name for name, each in sets.items()} if losses else {}
            sets |= {keys[id(other)]: replace(other, bids=kept) for other, kept in losses}
            sets[key] = new
        self._bsps[document.party].update(document.by_bsp)

    def _is_revised(self, previous: BidDocument, document: BidDocument) -> bool:
        older, newer = sorted((previous, document), key=lambda each: each.revision)
        file, other = older.table.file, f"{newer.table.file!r}"
        if older.revision < newer.revision:
            reason = f"revision {newer.revision} of {quoted(newer.document_id)}, in {other}, replaces it."
            self._problems.warn(file, None, "", reason)
        elif _content(older) == _content(newer):
            self._problems.warn(file, None, "", f"{other} is the same document, which counts once.")
        else:
            advice = "Give the one that holds a higher revisionNumber, or each its own mRID if both hold."
            reason = f"{other} has the same mRID and revision, with other bids. {advice}"
            self._problems.add(file, None, "", reason)
        return previous.revision < document.revision


def _content(document: BidDocument) -> object:
    sets = document.by_bsp.items()
    return document.header.complete_set, {bsp: (set(each.bids), each.named) for bsp, each in sets}


class Reference(NamedTuple):
    """Whose document a faulty file is, for its rejection. Empty, and revision 0, where it does not show."""

    party: str
    document_id: str
    revision: int
    created: str
    """As it is written."""


def reference_of(data: bytes) -> Reference:
    """From the text before the first series, since the file may be no XML that a parser takes."""
    text = data[:_HEAD_BYTES].decode(marked_encoding(data) or "utf-8", errors="replace")
    head = re.split("Bid_?TimeSeries", re.sub(r"(?s)<!--.*?(?:-->|$)", "", text))[0]

    def value(name: str) -> str:
        found = re.search(rf"<(?:\w+:)?{re.escape(name)}(?:\s[^<>]*)?>([^<>&]*)</", head)
        return found[1].strip() if found else ""

    party = value("subject_MarketParticipant.mRID") or value("sender_MarketParticipant.mRID")
    stated = value("revisionNumber")
    revision = int(stated) if re.fullmatch("[0-9]{1,9}", stated) else 0
    return Reference(party, value("mRID"), revision, value("createdDateTime"))
