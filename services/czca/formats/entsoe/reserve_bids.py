"""ReserveBid_MarketDocument 7.1 to 7.6, as bids for balancing capacity."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from czca.formats.entsoe.bid_documents import BidDocument
from czca.formats.entsoe.bid_series import (
    EXCLUSIVE,
    LINKED,
    MULTIPART,
    NOT_OFFERED,
    BidSeries,
    product_of_process,
    read_series,
)
from czca.formats.entsoe.codes import MessageType
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.elements import Element, Violation, noting_violations
from czca.formats.problems import Source
from czca.formats.tables.reader import Table
from czca.market.amounts import to_cents
from czca.market.inputs.bid_updates import BidSet, CompleteSet, DocumentHeader, NamedSeries
from czca.market.inputs.bids import Bid
from czca.market.periods import local_text
from czca.market.products import Direction, Product
from czca.market.value_checks import quoted
from czca.market.zones import zones_in

_VERSIONS = re.compile(r".*:reservebiddocument:7:[1-6]")
_SERIES = "Bid_TimeSeries"
_PERIOD = "reserveBid_Period.timeInterval"
_LAST_REVISION = 999_999_999
_TYPES = (MessageType.BID, MessageType.RESERVE_TENDER, MessageType.COMPLETE_SET_OF_BIDS)


def read_bid_document(root: Element, source: Source, curves: Curves) -> BidDocument:
    """Raises Violation."""
    if not _VERSIONS.fullmatch(root.namespace):
        raise Violation(
            root.line, "xmlns", f"{quoted(root.namespace)} is not that of version 7.1 to 7.6. Use one."
        )
    root.expect("type", _TYPES, "Only these hold offers: the schema also carries needs.")
    root.refuse_misspelt(
        (_SERIES, _PERIOD, "subject_MarketParticipant.mRID", "revisionNumber", "createdDateTime")
    )
    if root.has("docStatus") and root.child("docStatus").optional("value") in NOT_OFFERED:
        advice = "To withdraw its bids, give a higher revision without any series."
        raise root.violation("docStatus", f"a bid document has no status of its own. {advice}")
    if not root.has(_SERIES):
        source.warn(f"the document has no {_SERIES}, and so no bids.")
    before, read = source.problems.count, []
    for element in root.all(_SERIES):
        with noting_violations(source):
            read.append(read_series(root, element, source, curves))
    rows = _bids([series for series in read if series.bids], source)
    offering = {(series.bsp, series.series_id) for series in read if series.bids}
    named, bids = defaultdict(list), defaultdict(list)
    for series in read:
        named[series.bsp].append(NamedSeries(series.series_id, series.groups.get(MULTIPART)))
        if not series.bids and (series.bsp, series.series_id) in offering:
            reason = f"{quoted(series.series_id)} is both offered and cancelled. Keep the series that holds."
            source.refuse(reason, series.element.line, "mRID")
    for bid, _ in rows:
        bids[bid.bsp].append(bid)
    table = Table.of(source.file, rows, source.problems.count == before)
    subject = root.optional("subject_MarketParticipant.mRID")
    party = subject or root.optional("sender_MarketParticipant.mRID") or ""
    interval = _interval(root, table.rows)
    header = DocumentHeader(_created_at(root), root.optional("domain.mRID"))
    if root.optional("type") == MessageType.COMPLETE_SET_OF_BIDS:
        header = replace(header, complete_set=_scope(root, interval, table.rows, source.zones))
    by_bsp = {
        bsp: BidSet(source.file, tuple(bids[bsp]), replace(header, series=tuple(named[bsp])))
        for bsp in list(named) or [party]
    }
    revision = int(root.number("revisionNumber", 0)) if root.optional("revisionNumber") else 1
    if not 1 <= revision <= _LAST_REVISION:
        raise root.violation("revisionNumber", f"it is {revision}. Count revisions from 1.")
    return BidDocument(party, root.optional("mRID") or source.file, revision, interval, header, by_bsp, table)


def intervals_in(root: Element) -> list[tuple[datetime, datetime]]:
    """Those of its series, or else its own. Raises Violation."""
    periods = (period for series in root.all(_SERIES) for period in series.all("Period"))
    intervals = [period.child("timeInterval") for period in periods] or root.all(_PERIOD)
    return [(interval.time("start"), interval.time("end")) for interval in intervals]


def _created_at(root: Element) -> datetime | None:
    """Only documents that concern the same bids need it, and are refused without it."""
    with suppress(Violation):
        created_at = root.time("createdDateTime")
        return created_at.replace(microsecond=created_at.microsecond // 1000 * 1000)
    return None


def _interval(root: Element, bids: Sequence[Bid]) -> tuple[datetime, datetime] | None:
    """The document's period, widened to any bids outside it."""
    times = [time for bid in bids for time in (bid.start, bid.end)]
    if root.has(_PERIOD):
        times += [root.child(_PERIOD).time(name).replace(microsecond=0) for name in ("start", "end")]
    return (min(times), max(times)) if times else None


def _scope(
    root: Element, interval: tuple[datetime, datetime] | None, bids: Sequence[Bid], zones: Sequence[str]
) -> CompleteSet:
    if interval is None or not root.has(_PERIOD):
        raise root.violation(_PERIOD, "a complete set (B40) needs it, to say which bids it replaces. Add it.")
    products = {product_of_process(root), *(bid.product for bid in bids)}
    of_domain = zones_in(root.optional("domain.mRID") or "", zones)
    return CompleteSet(
        *interval,
        products=tuple(product for product in Product if product in products),
        zones=tuple(sorted({*of_domain, *(bid.zone for bid in bids)})) if of_domain else (),
    )


def _bids(offered: Sequence[BidSeries], source: Source) -> list[tuple[Bid, int | None]]:
    """Each bid with the line of its series."""
    bids = [list(_grouped(series)) for series in offered]
    groups = defaultdict(list)
    for index, series in enumerate(offered):
        for kind, name in series.groups.items():
            groups[kind, series.bids[0].bsp, name].append(index)
    for (kind, _, name), members in groups.items():
        with noting_violations(source):
            _check_group(kind, name, [offered[index] for index in members], source)
            if kind == MULTIPART:
                _chain([bids[index] for index in members])
    if any(series.both_directions for series in offered):
        reason = "a bid for up and down (A03) is read as a linked pair, each at half its price."
        source.warn(reason, column="flowDirection.direction")
    return [
        (bid, series.element.line)
        for series, own in zip(offered, bids, strict=True)
        for whole in own
        for bid in (_pair(whole) if series.both_directions else [whole])
    ]


def _grouped(series: BidSeries) -> Iterator[Bid]:
    """A series that stands for several bids joins a group for each time, or its own bids would be tied."""
    for bid in series.bids:
        time = f"@{local_text(bid.start)}" if len(series.bids) > 1 else ""
        exclusive, linked = (series.groups.get(kind) for kind in (EXCLUSIVE, LINKED))
        yield replace(
            bid, exclusive_group=exclusive and exclusive + time, linked_group=linked and linked + time
        )


def _check_group(kind: str, name: str, members: Sequence[BidSeries], source: Source) -> None:
    first, over_time = members[0], any(len(series.bids) > 1 for series in members)
    for series in members:
        if (over_time or kind == MULTIPART) and _times(series) != _times(first):
            advice = (
                "Give them the same." if kind == MULTIPART else "Give them the same, or make them blocks."
            )
            raise series.element.violation(
                kind, f"the series of {quoted(name)} have different times. {advice}"
            )
        if kind == MULTIPART and _market(series) != _market(first):
            reason = f"the parts of {quoted(name)} differ in zone, product or direction. Give them the same."
            raise series.element.violation(kind, reason)
    if over_time and kind != MULTIPART:
        reason = (
            "a group of series with several positions holds at each time by itself, unless they are blocks."
        )
        source.warn(reason, column=kind)


def _times(series: BidSeries) -> object:
    return [(bid.start, bid.end) for bid in series.bids]


def _market(series: BidSeries) -> object:
    return series.bids[0].zone, series.bids[0].product, series.bids[0].direction, series.both_directions


def _chain(parts: Sequence[list[Bid]]) -> None:
    """At each time, make each part the child of the next cheaper one."""
    for time in range(len(parts[0])):
        by_price = sorted(parts, key=lambda part: part[time].price)
        cheapest = by_price[0][time]
        for parent, child in pairwise(by_price):
            bid = child[time]
            # The cheapest part stands for all in an exclusive group, or it would shut out its own children.
            group = None if bid.exclusive_group == cheapest.exclusive_group else bid.exclusive_group
            child[time] = replace(bid, parent_bid_id=parent[time].bid_id, exclusive_group=group)


def _pair(bid: Bid) -> list[Bid]:
    """The price is that of one MW in both directions. The upward half stands for both in a group."""
    up = replace(
        bid,
        bid_id=f"{bid.bid_id}/up",
        price=to_cents(bid.price / 2),
        linked_group=bid.linked_group or f"{bid.bid_id}/both",
        parent_bid_id=bid.parent_bid_id and f"{bid.parent_bid_id}/up",
    )
    down = replace(up, bid_id=f"{bid.bid_id}/down", direction=Direction.DOWN, price=bid.price - up.price)
    return [up, replace(down, exclusive_group=None)]
