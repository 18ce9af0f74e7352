"""One Bid_TimeSeries of a ReserveBid_MarketDocument, before its links to the others are made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise

from czca.formats.entsoe import codes
from czca.formats.entsoe.codes import (
    BusinessType,
    DirectionType,
    IndicatorType,
    StatusType,
    UnitOfMeasureType,
)
from czca.formats.entsoe.curves import Curves, Point
from czca.formats.entsoe.elements import Element
from czca.formats.problems import Source
from czca.market.inputs.bids import Bid
from czca.market.periods import local_text
from czca.market.products import Direction, Product
from czca.market.value_checks import quoted
from czca.market.zones import zone_name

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
    element: Element
    series_id: str
    bsp: str
    bids: Sequence[Bid]
    """In order of time. Several, if it has several positions and is no block. None, if it cancels."""
    both_directions: bool
    groups: dict[str, str]
    """The value of EXCLUSIVE, LINKED and MULTIPART, where it has one."""


def read_series(root: Element, series: Element, source: Source, curves: Curves) -> BidSeries:
    """Raises Violation."""
    series.refuse_misspelt(_OPTIONAL)
    bid_id = series.text("mRID")
    status = series.child("status").text("value") if series.has("status") else StatusType.AVAILABLE
    if status in NOT_OFFERED and not series.has("Period"):
        return _cancellation(series, _bsp(root, series), status, source)
    points = list(curves.points(series, source, gaps_are_usual=True))
    if any(point.has("energy_Price.amount") and not point.has(_PRICE) for point, _ in points):
        what = f"{quoted(bid_id)} is a balancing energy bid: it has an energy price and no {_PRICE}"
        raise series.violation("mRID", f"{what}. Give bids for balancing capacity.")
    product, bsp = _product(root, series), _bsp(root, series)
    _check_terms(series)
    for name, doubt in _doubts(series, points):
        source.warn(doubt, column=name)
    zone = zone_name(series.text("connecting_Domain.mRID"), source.zones)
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


def product_of_process(root: Element) -> Product | None:
    return _BY_PROCESS.get(root.optional("process.processType"))


def _product(root: Element, series: Element) -> Product:
    process, business = root.optional("process.processType"), series.text("businessType")
    by_process, by_business = product_of_process(root), _BY_BUSINESS.get(business)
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


def _bsp(root: Element, series: Element) -> str:
    """The sender may be an agent, and the subject a TSO that passes its BSPs' bids on."""
    subject = root.optional("subject_MarketParticipant.mRID")
    role = root.optional("subject_MarketParticipant.marketRole.type")
    if subject and role == codes.RoleType.BALANCING_SERVICE_PROVIDER:
        return subject
    return series.optional(_PROVIDER) or subject or root.text("sender_MarketParticipant.mRID")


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
