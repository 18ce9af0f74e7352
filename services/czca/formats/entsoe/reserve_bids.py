"""ReserveBid_MarketDocument 7.1 to 7.6, as bids for balancing capacity."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise

from czca.formats.entsoe import codes
from czca.formats.entsoe.bid_documents import BidDocument
from czca.formats.entsoe.codes import (
    BusinessType,
    DirectionType,
    IndicatorType,
    MessageType,
    StatusType,
    UnitOfMeasureType,
)
from czca.formats.entsoe.curves import Curves, Point
from czca.formats.entsoe.elements import Element, Violation, noting_violations
from czca.formats.problems import Source
from czca.formats.tables.reader import Table
from czca.market.amounts import to_cents
from czca.market.inputs.bid_updates import BidSet, CompleteSet, DocumentHeader, NamedSeries
from czca.market.inputs.bids import Bid
from czca.market.periods import local_text
from czca.market.products import Direction, Product
from czca.market.value_checks import quoted
from czca.market.zones import zone_name, zones_in

_VERSIONS = re.compile(r".*:reservebiddocument:7:[1-6]")
_SERIES = "Bid_TimeSeries"
_PERIOD = "reserveBid_Period.timeInterval"
_LAST_REVISION = 999_999_999
_TYPES = (MessageType.BID, MessageType.RESERVE_TENDER, MessageType.COMPLETE_SET_OF_BIDS)
EXCLUSIVE, MULTIPART = "exclusiveBidsIdentification", "multipartBidIdentification"
LINKED, _INCLUSIVE = "linkedBidsIdentification", "inclusiveBidsIdentification"
_PROVIDER, _STEP = "provider_MarketParticipant.mRID", "stepIncrementQuantity"
_QUANTITY, _MINIMUM, _PRICE = "quantity.quantity", "minimum_Quantity.quantity", "price.amount"
_OPTIONAL = (
    *(EXCLUSIVE, MULTIPART, LINKED, _INCLUSIVE, _PROVIDER, _STEP),
    *("blockBid", "status", "curveType", "Period", "Linked_BidTimeSeries", "currency_Unit.name"),
    *("price_Measure_Unit.name", "energyPrice_Measure_Unit.name", "quantity_Measure_Unit.name"),
)
_PRICE_UNIT = "price_Measure_Unit.name"
_AVAILABLE_IN = ("AvailableMBA_Domain", "AvailableBiddingZone_Domain")
NOT_OFFERED = (StatusType.CANCELLED, StatusType.UNAVAILABLE, StatusType.WITHDRAWN)
_NORDIC_FCR = (BusinessType.FCR_NORMAL, BusinessType.FCR_DISTURBANCE)
_AGGREGATION_NUMBERS = frozenset(map(str, range(1, 11)))
_BY_PROCESS: dict[str | None, Product] = {code: product for product, code in codes.PROCESS_TYPES.items()}
_BY_PROCESS[codes.ProcessType.MFRR_CAPACITY_MARKET] = Product.MFRR
_BY_BUSINESS: dict[str, Product] = {code: product for product, code in codes.BUSINESS_TYPES.items()}
_BY_BUSINESS |= dict.fromkeys(_NORDIC_FCR, Product.FCR)


@dataclass(frozen=True, slots=True)
class BidSeries:
    """One Bid_TimeSeries, before its links to the others are made."""

    element: Element
    series_id: str
    bsp: str
    bids: Sequence[Bid]
    """In order of time. Several, if it has several positions and is no block. None, if it cancels."""
    both_directions: bool
    groups: dict[str, str]
    """The value of EXCLUSIVE, LINKED and MULTIPART, where it has one."""


@dataclass(frozen=True, slots=True)
class Outline:
    """What a document shows of the auction that it is for."""

    auction_ids: frozenset[str]
    """Empty if it has no series. A series that names no auction gives an empty text."""
    zones: frozenset[str]
    """Those of its series, as they are written."""
    domain: str | None
    products: frozenset[Product]
    period: tuple[datetime, datetime] | None
    """Its own."""
    reach: tuple[datetime, datetime] | None
    """From the start of its first series to the end of its last, or else its own period."""


def outline_of(root: Element) -> Outline:
    """Raises Violation."""
    every, intervals = list(root.all(_SERIES)), intervals_in(root)
    by_process = _product_of_process(root)
    products = {_BY_BUSINESS.get(series.optional("businessType") or "", by_process) for series in every}
    own = root.child(_PERIOD) if root.has(_PERIOD) else None
    return Outline(
        frozenset(series.optional("auction.mRID") or "" for series in every),
        frozenset(filter(None, (series.optional("connecting_Domain.mRID") for series in every))),
        root.optional("domain.mRID"),
        frozenset(filter(None, products or [by_process])),
        (own.time("start"), own.time("end")) if own else None,
        (min(start for start, _ in intervals), max(end for _, end in intervals)) if intervals else None,
    )


def read_bid_document(
    root: Element, source: Source, curves: Curves, names: Mapping[str, str] | None = None
) -> BidDocument:
    """`names` has what the market calls a BSP or zone, by its code. Raises Violation."""
    names = names or {}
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
            read.append(_read_series(root, element, source, curves, names))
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
    party = names.get(party, party)
    interval = _interval(root, table.rows)
    header = DocumentHeader(_created_at(root), root.optional("domain.mRID"))
    if root.optional("type") == MessageType.COMPLETE_SET_OF_BIDS:
        header = replace(header, complete_set=_scope(root, interval, table.rows, source.zones, names))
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
    root: Element,
    interval: tuple[datetime, datetime] | None,
    bids: Sequence[Bid],
    zones: Sequence[str],
    names: Mapping[str, str],
) -> CompleteSet:
    if interval is None or not root.has(_PERIOD):
        raise root.violation(_PERIOD, "a complete set (B40) needs it, to say which bids it replaces. Add it.")
    products = {_product_of_process(root), *(bid.product for bid in bids)}
    domain = root.optional("domain.mRID") or ""
    of_domain = zones_in(names.get(domain, domain), zones)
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


def _read_series(
    root: Element, series: Element, source: Source, curves: Curves, names: Mapping[str, str]
) -> BidSeries:
    """Raises Violation."""
    series.refuse_misspelt(_OPTIONAL)
    bid_id = series.text("mRID")
    status = series.child("status").text("value") if series.has("status") else StatusType.AVAILABLE
    if status in NOT_OFFERED and not series.has("Period"):
        return _cancellation(series, _bsp(root, series, names), status, source)
    points = list(curves.points(series, source, gaps_are_usual=True))
    if any(point.has("energy_Price.amount") and not point.has(_PRICE) for point, _ in points):
        what = f"{quoted(bid_id)} is a balancing energy bid: it has an energy price and no {_PRICE}"
        raise series.violation("mRID", f"{what}. Give bids for balancing capacity.")
    product, bsp = _product(root, series), _bsp(root, series, names)
    _check_terms(series)
    for name, doubt in _doubts(series, points):
        source.warn(doubt, column=name)
    area = series.text("connecting_Domain.mRID")
    zone = zone_name(names.get(area, area), source.zones)
    flow = series.text("flowDirection.direction")
    direction = Direction.DOWN if flow == DirectionType.DOWN else Direction.UP
    divisible, bids = series.text("divisible") == IndicatorType.YES, []
    for point, intervals in () if status in NOT_OFFERED else points:
        point.refuse_misspelt((_MINIMUM, _PRICE))
        if volume_mw := int(point.number(_QUANTITY, 0)):
            stated_mw = int(point.number(_MINIMUM, 0)) if point.optional(_MINIMUM) else 0
            terms = volume_mw, point.number(_PRICE, 2), stated_mw if divisible else volume_mw
            bids += [Bid(bid_id, bsp, zone, product, direction, a, b, *terms) for a, b in intervals]
    if not bids:
        return _cancellation(series, bsp, status, source)
    linked = series.optional(LINKED)
    if linked and product is Product.FCR:
        if linked in _AGGREGATION_NUMBERS and (zone == "FI" or series.text("businessType") in _NORDIC_FCR):
            reason = "1 to 10 is Fingrid's aggregation number in FCR, and links no bids."
            source.warn(f"{reason} For all or none, use a name that is no number.", column=LINKED)
            linked = None
        else:
            source.warn("FCR bids with the same one are accepted all or none.", column=LINKED)
    both_directions = flow == DirectionType.UP_AND_DOWN
    return BidSeries(series, bid_id, bsp, _over_time(series, bids), both_directions, _groups(series, linked))


def _cancellation(series: Element, bsp: str, status: str, source: Source) -> BidSeries:
    bid_id = series.text("mRID")
    why = StatusType(status).name.lower() if status in NOT_OFFERED else "for 0 MW"
    source.warn(f"the bid {quoted(bid_id)} is {why}, and is left out.", series.line)
    return BidSeries(series, bid_id, bsp, (), False, {})


def _product_of_process(root: Element) -> Product | None:
    return _BY_PROCESS.get(root.optional("process.processType"))


def _product(root: Element, series: Element) -> Product:
    process, business = root.optional("process.processType"), series.text("businessType")
    by_process, by_business = _product_of_process(root), _BY_BUSINESS.get(business)
    product = by_business or by_process
    if product is None:
        named = f"neither the process type {quoted(process or '')} nor the business type {quoted(business)}"
        known = ", ".join(f"{code} ({product})" for code, product in _BY_PROCESS.items())
        raise series.violation(
            "businessType", f"{named} is a product that gets CZC. Use the process {known}."
        )
    if by_process not in (None, product):
        reason = f"{business} is {product}, but the process {process} is {by_process}. Correct one of them."
        raise series.violation("businessType", reason)
    series.expect("businessType", [BusinessType.OFFER, *_BY_BUSINESS], "Only an offer is a bid.")
    return product


def _bsp(root: Element, series: Element, names: Mapping[str, str]) -> str:
    """The sender may be an agent, and the subject a TSO that passes its BSPs' bids on."""
    subject = root.optional("subject_MarketParticipant.mRID")
    role = root.optional("subject_MarketParticipant.marketRole.type")
    if subject and role == codes.RoleType.BALANCING_SERVICE_PROVIDER:
        return names.get(subject, subject)
    code = series.optional(_PROVIDER) or subject or root.text("sender_MarketParticipant.mRID")
    return names.get(code, code)


def _check_terms(series: Element) -> None:
    series.expect("currency_Unit.name", [codes.CurrencyType.EUR], "Bid in euros.")
    series.expect("quantity_Measure_Unit.name", [UnitOfMeasureType.MW], "Give the volume in MW.")
    series.expect("price_Measure_Unit.name", list(UnitOfMeasureType), "Give the price per MW and hour.")
    series.expect("flowDirection.direction", list(DirectionType), "These are up, down and both.")
    for name in ("divisible", "blockBid"):
        series.expect(name, list(IndicatorType), "These are yes and no.")
    if series.has("status"):
        allowed = [StatusType.AVAILABLE, *NOT_OFFERED]
        series.child("status").expect("value", allowed, "A capacity bid cannot be conditional.")
    if series.has("Linked_BidTimeSeries"):
        reason = f"conditional links belong to energy bids. Use {LINKED} or {EXCLUSIVE}."
        raise series.violation("Linked_BidTimeSeries", reason)
    if series.optional(_STEP) and series.text("divisible") == IndicatorType.YES:
        step_mw = series.number(_STEP, 6)
        if step_mw and 1 % step_mw:
            reason = f"a divisible bid is cut at any whole MW, not in steps of {step_mw}. Use multipart bids."
            raise series.violation(_STEP, reason)


def _doubts(series: Element, points: Sequence[Point]) -> Iterator[tuple[str, str]]:
    """Where the sender may mean something else than we read."""
    if series.text("businessType") in _NORDIC_FCR:
        yield "businessType", "FCR-N and FCR-D are both read as the one product FCR."
    lengths = {end - start for point in points for start, end in point.intervals}
    if lengths != {timedelta(hours=1)} and series.optional(_PRICE_UNIT) != UnitOfMeasureType.MWH:
        advice = "If that is meant, give the unit MWH. If not, convert them."
        yield _PRICE, f"prices are read per MW and hour, though a position is not an hour. {advice}"
    for name in filter(series.has, _AVAILABLE_IN):
        yield name, "it is not read: a bid may serve any zone that CZC reaches."


def _over_time(series: Element, bids: list[Bid]) -> list[Bid]:
    bids.sort(key=lambda bid: bid.start)
    if any(later.start < earlier.end for earlier, later in pairwise(bids)):
        raise series.violation("Period", "the periods of this bid overlap. Give each a series of its own.")
    if len(bids) == 1:
        return bids
    if series.optional("blockBid") != IndicatorType.YES:
        return [replace(bid, bid_id=f"{bid.bid_id}@{local_text(bid.start)}") for bid in bids]
    if any(later != replace(earlier, start=earlier.end, end=later.end) for earlier, later in pairwise(bids)):
        reason = (
            f"a block has one volume, minimum and price, and no gap. Split it into series with one {LINKED}."
        )
        raise series.violation("blockBid", reason)
    return [replace(bids[0], end=bids[-1].end)]


def _groups(series: Element, linked: str | None) -> dict[str, str]:
    inclusive = series.optional(_INCLUSIVE)
    if linked and inclusive and linked != inclusive:
        raise series.violation(
            _INCLUSIVE, f"the bid has a {LINKED} too, and can be in one such group. Keep one."
        )
    named = {EXCLUSIVE: series.optional(EXCLUSIVE), LINKED: linked or inclusive}
    named[MULTIPART] = series.optional(MULTIPART)
    return {kind: name for kind, name in named.items() if name}
