"""The documents that we write.

One party gets its acknowledgement (A17), its allocation result (A38) and the need of a further round (B21).
The public gets the procured capacity (A15), and the allocation and use of CZC (A38).
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from czca.formats.entsoe.codes import (
    BUSINESS_TYPES,
    DIRECTION_TYPES,
    PROCESS_TYPES,
    BusinessType,
    CurrencyType,
    CurveType,
    IndicatorType,
    MarketProductType,
    MessageType,
    ReasonCodeType,
    RoleType,
    StatusType,
    UnitOfMeasureType,
)
from czca.formats.entsoe.eic import Codes
from czca.formats.entsoe.writing import (
    Document,
    Eic,
    Node,
    Occasion,
    contract_type,
    document,
    identifier,
    interval,
    moment,
    participant,
    periods,
    reasons,
)
from czca.formats.results.tables import LedgerRow
from czca.market.amounts import ZERO, to_cents
from czca.market.inputs.bid_updates import series_id
from czca.market.periods import Period, local_text
from czca.market.products import Direction, Product
from czca.market.publication.procured_bids import PricedBid, ProcuredStep
from czca.market.result import Allocation, BidResult, CzcRow, ProvisionalAllocation
from czca.messages.publications import CzcUse
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement

_REMARK = ReasonCodeType.COMPLEMENTARY_INFORMATION
_MW: Node = "quantity_Measure_Unit.name", UnitOfMeasureType.MW
_EUR: Node = "currency_Unit.name", CurrencyType.EUR
_PER_MWH: Node = "price_Measure_Unit.name", UnitOfMeasureType.MWH
_PER_MW: Node = "price_Measure_Unit.name", UnitOfMeasureType.MW
"""On the Transparency Platform this is the price of one MW for one position, not for an hour."""
_PRICE = "procurement_Price.amount"
_CZC_SERIES: dict[BusinessType, tuple[str, list[Node]]] = {
    BusinessType.CAPACITY_ALLOCATED: ("quantity", [_MW]),
    BusinessType.USED_CAPACITY: ("quantity", [_MW]),
    BusinessType.RELEASED_AAC: ("quantity", [_MW]),
    BusinessType.MARKET_CAPACITY_PRICE_DIFFERENTIAL: (_PRICE, [_EUR, _PER_MWH]),
    BusinessType.ESTIMATED_COSTS: (_PRICE, [_EUR]),
}


Use = LedgerRow | CzcUse
"""A row of a ledger, or of its publication."""


def acknowledgement(answer: Acknowledgement, occasion: Occasion, codes: Codes) -> Document:
    assert answer.sender is not None
    receiver, received = codes.party(answer.sender), identifier(answer.document_id)
    verdict = ReasonCodeType.FULLY_ACCEPTED if answer.accepted else ReasonCodeType.FULLY_REJECTED
    detail = _REMARK if answer.accepted else ReasonCodeType.NOT_SPECIFICALLY_IDENTIFIED
    nodes: list[Node] = [
        # One message may be rejected, and accepted when it comes again.
        ("mRID", occasion.document_id("acknowledgement", *(() if answer.accepted else answer.reasons))),
        ("createdDateTime", moment(occasion.created_at)),
        *participant("sender", codes.sender, RoleType.RESERVE_ALLOCATOR),
        *participant("receiver", receiver, None),
        ("received_MarketDocument.mRID", received),
        (
            "received_MarketDocument.revisionNumber",
            answer.revision if answer.revision in range(1, 1000) else None,
        ),
        *reasons(verdict),
        *(node for reason in answer.reasons for node in reasons(detail, reason)),
        *(
            reasons(_REMARK, f"document_id: {answer.document_id}")
            if answer.document_id and not received
            else ()
        ),
    ]
    title = "acknowledgement", receiver
    return document(title, "Acknowledgement_MarketDocument", "451-1:acknowledgementdocument:8:1", nodes)


def allocation_result(
    bsp: str,
    results: Sequence[BidResult],
    bids: Iterable[PricedBid],
    period: Period,
    auction_id: str,
    occasion: Occasion,
    codes: Codes,
    remarks: Iterable[Node] = (),
) -> Document:
    """A series needs its bid's zone and times. A bid that is not among `bids` is named in a reason."""
    receiver, by_id = codes.party(bsp), {each.bid.bid_id: each for each in bids}
    known = [(row, by_id[row.bid_id]) for row in results if row.bid_id in by_id]
    nodes: list[Node] = [
        ("mRID", occasion.document_id("result", bsp, str(period.days[0]))),
        ("revisionNumber", occasion.revision),
        ("type", MessageType.RESERVE_ALLOCATION_RESULT),
        *participant("sender", codes.sender, RoleType.RESERVE_ALLOCATOR),
        *participant("receiver", receiver, RoleType.BALANCING_SERVICE_PROVIDER),
        ("createdDateTime", moment(occasion.created_at)),
        ("reserveBid_Period.timeInterval", interval(period.start, period.end)),
        ("domain.mRID", Eic(codes.area)),
    ]
    for number, (row, priced) in enumerate(known, 1):
        nodes.append(("TimeSeries", [("mRID", number), *_series(row, priced, period, auction_id, codes)]))
    for row in results:
        if row.bid_id not in by_id:
            nodes += reasons(_verdict(row), f"{row.bid_id}: {row.reason or 'accepted'}")
    nodes += remarks
    if not (known and identifier(auction_id)):
        nodes += reasons(_REMARK, f"auction_id: {auction_id}")
    title = "bid-results", str(period.days[0]), receiver
    version = "451-7:reserveallocationresultdocument:6:4"
    return document(title, "ReserveAllocationResult_MarketDocument", version, nodes)


def _series(
    row: BidResult, priced: PricedBid, period: Period, auction_id: str, codes: Codes
) -> Iterator[Node]:
    bid = priced.bid
    original = identifier(series_id(bid))
    yield "bid_Original_MarketDocument.bid_BidTimeSeries.mRID", original
    yield "bid_Original_MarketDocument.tendering_MarketParticipant.mRID", Eic(codes.party(bid.bsp))
    yield "auction.mRID", identifier(auction_id)
    yield "businessType", BUSINESS_TYPES[bid.product]
    yield "acquiring_Domain.mRID", Eic(codes.area)
    yield "connecting_Domain.mRID", Eic(codes.zone(bid.zone))
    yield "marketAgreement.type", contract_type(period)
    yield "quantity_Measurement_Unit.name", UnitOfMeasureType.MW
    yield "currency_Unit.name", CurrencyType.EUR
    # TSOs write MAW, but only for an hour does everyone take that to mean per MW and hour.
    hourly = period.mtu_minutes == 60
    yield "price_Measurement_Unit.name", UnitOfMeasureType.MW if hourly else UnitOfMeasureType.MWH
    yield "flowDirection.direction", DIRECTION_TYPES[bid.direction]
    yield "curveType", CurveType.FIXED_BLOCKS
    points: dict[int, list[Node]] = {
        mtu: [
            ("quantity", row.accepted_mw),
            ("price.amount", price if row.accepted_mw else None),
            ("secondaryQuantity", bid.volume_mw),
            ("bid_Price.amount", bid.price),
        ]
        for mtu, price in zip(period.span(bid), priced.prices, strict=True)
    }
    yield from periods(period, points)
    yield from reasons(_verdict(row), row.reason)
    if original != bid.bid_id:
        yield from reasons(_REMARK, f"bid_id: {bid.bid_id}")


def _verdict(row: BidResult) -> ReasonCodeType:
    if not row.accepted_mw:
        return ReasonCodeType.BID_NOT_ACCEPTED
    return ReasonCodeType.BID_DIVIDED if row.reason else ReasonCodeType.BID_ACCEPTED


def reserve_need(bsp: str, gate: GateChanged, occasion: Occasion, codes: Codes) -> Document:
    """A further round's demand. The document has no reasons of its own, so each series says how to bid."""
    receiver, period = codes.party(bsp), gate.period
    closes = f" The gate closes at {local_text(gate.times.closes)}." if gate.times else ""
    advice = f"A further round of {gate.round_of}. Bid with the auction.mRID {gate.auction_id}.{closes}"
    nodes: list[Node] = [
        ("mRID", occasion.document_id("need", receiver)),
        ("revisionNumber", occasion.revision),
        ("type", MessageType.RESERVE_NEED),
        *participant("sender", codes.sender, RoleType.RESERVE_ALLOCATOR),
        *participant("receiver", receiver, RoleType.BALANCING_SERVICE_PROVIDER),
        ("createdDateTime", moment(occasion.created_at)),
        ("reserveBid_Period.timeInterval", interval(period.start, period.end)),
        ("domain.mRID", Eic(codes.area)),
    ]
    needs_mw: dict[tuple[str, Product, Direction], Counter[int]] = defaultdict(Counter)
    for row in gate.demand:
        needs_mw[row.zone, row.product, row.direction].update(dict.fromkeys(period.span(row), row.volume_mw))
    for number, ((zone, product, direction), by_mtu) in enumerate(sorted(needs_mw.items()), 1):
        series: list[Node] = [
            ("mRID", number),
            ("auction.mRID", identifier(gate.auction_id)),
            ("businessType", BusinessType.NEED),
            ("acquiring_Domain.mRID", Eic(codes.zone(zone))),
            ("connecting_Domain.mRID", Eic(codes.area)),
            ("quantity_Measurement_Unit.name", UnitOfMeasureType.MW),
            ("divisible", IndicatorType.YES),
            ("flowDirection.direction", DIRECTION_TYPES[direction]),
            *periods(period, {mtu: [("quantity.quantity", mw)] for mtu, mw in by_mtu.items()}),
            *reasons(_REMARK, f"product: {product}"),
            *reasons(_REMARK, advice),
        ]
        nodes.append(("Bid_TimeSeries", series))
    if len(products := {product for _, product, _ in needs_mw}) == 1:
        nodes.insert(3, ("process.processType", PROCESS_TYPES[products.pop()]))
    title = "further-round", str(period.days[0]), receiver
    return document(title, "ReserveBid_MarketDocument", "451-7:reservebiddocument:7:4", nodes)


def procured_capacity(
    steps: Iterable[ProcuredStep],
    period: Period,
    occasion: Occasion,
    codes: Codes,
    earlier: Iterable[ProcuredStep] = (),
) -> Iterator[Document]:
    """A document for each zone and product, with a series for each direction and price.

    One that only the `earlier` steps had is withdrawn.
    """
    points: dict[tuple[str, Product], dict[tuple[Direction, Decimal], dict[int, list[Node]]]]
    points = defaultdict(lambda: defaultdict(dict))
    points.update({(step.zone, step.product): defaultdict(dict) for step in earlier})
    for step in steps:
        price = step.price * period.mtu_hours
        point = [("quantity", step.accepted_mw), ("secondaryQuantity", step.offered_mw), (_PRICE, price)]
        points[step.zone, step.product][step.direction, step.price][period.span(step).start] = point
    for (zone, product), curves in sorted(points.items()):
        series: list[list[Node]] = [
            [
                ("businessType", BusinessType.PROCURED_CAPACITY),
                ("type_MarketAgreement.type", contract_type(period)),
                ("standard_MarketProduct.marketProductType", MarketProductType.STANDARD),
                ("flowDirection.direction", DIRECTION_TYPES[direction]),
                *(_EUR, _MW, _PER_MW),
                ("curveType", CurveType.FIXED_BLOCKS),
                *periods(period, curve),
            ]
            for (direction, _), curve in sorted(curves.items())
        ]
        title = "procured", str(period.days[0]), zone, product
        kind, area = MessageType.RESERVE_SCHEDULE, codes.zone(zone)
        yield _balancing(title, kind, product, area, period, series, occasion, codes)


class CzcFigures:
    """Gathers what is known of one auction's CZC. A later volume replaces an earlier one."""

    def __init__(self, period: Period) -> None:
        self._period = period
        self._values: dict[
            tuple[str, str, Product], dict[tuple[Direction, BusinessType], dict[datetime, int | Decimal]]
        ] = defaultdict(lambda: defaultdict(dict))

    def add_first_step(self, rows: Iterable[ProvisionalAllocation]) -> None:
        for row in rows:
            self._put(row, BusinessType.CAPACITY_ALLOCATED, row.allocated_mw)
            self._put_value(row)

    def add_result(self, rows: Iterable[Allocation], *, weighs_energy: bool) -> None:
        """A second step weighs no energy value. Its first step has the values and costs."""
        for row in rows:
            self._put(row, BusinessType.CAPACITY_ALLOCATED, row.allocated_mw)
            if weighs_energy:
                self._put_value(row)

    def add_use(self, rows: Iterable[Use]) -> None:
        for row in rows:
            self._put(row, BusinessType.CAPACITY_ALLOCATED, row.allocated_mw)
            self._put(row, BusinessType.USED_CAPACITY, row.used_mw)
            self._put(row, BusinessType.RELEASED_AAC, row.released_mw + row.returned_mw)

    def documents(
        self, name: str, shown: Period, occasion: Occasion, codes: Codes, earlier: Iterable[CzcRow] = ()
    ) -> Iterator[Document]:
        """One for each border direction and product, over the period or a day of it.

        One that only the `earlier` rows had is withdrawn.
        """
        published = {(row.from_zone, row.to_zone, row.product) for row in earlier}
        for from_zone, to_zone, product in sorted({*self._values, *published}):
            curves = self._values.get((from_zone, to_zone, product), {})
            series: list[list[Node]] = [
                [
                    ("businessType", kind),
                    ("acquiring_Domain.mRID", Eic(codes.zone(to_zone))),
                    ("connecting_Domain.mRID", Eic(codes.zone(from_zone))),
                    ("type_MarketAgreement.type", contract_type(self._period)),
                    ("flowDirection.direction", DIRECTION_TYPES[direction]),
                    *units,
                    ("curveType", CurveType.FIXED_BLOCKS),
                    *periods(shown, points),
                ]
                for direction in Direction
                for kind, (element, units) in _CZC_SERIES.items()
                if (points := _points(kind, element, curves.get((direction, kind), {}), shown))
            ]
            if series or (from_zone, to_zone, product) in published:
                title = name, str(shown.days[0]), from_zone, to_zone, product
                kind = MessageType.RESERVE_ALLOCATION_RESULT
                yield _balancing(title, kind, product, codes.area, shown, series, occasion, codes)

    def _put(self, row: CzcRow, kind: BusinessType, value: int | Decimal) -> None:
        self._values[row.from_zone, row.to_zone, row.product][row.direction, kind][row.start] = value

    def _put_value(self, row: Allocation | ProvisionalAllocation) -> None:
        """A48 is the market value on which the allocation rests (EBGL 12(3)(h)), not the CZC price."""
        cost = to_cents(row.allocated_mw * row.energy_value * self._period.mtu_hours)
        self._put(row, BusinessType.MARKET_CAPACITY_PRICE_DIFFERENTIAL, row.energy_value.normalize())
        self._put(row, BusinessType.ESTIMATED_COSTS, cost)


def _points(
    kind: BusinessType, element: str, values: Mapping[datetime, int | Decimal], shown: Period
) -> dict[int, list[Node]]:
    """Where no CZC was allocated, volumes and costs are zero, and there is no value."""
    found = {mtu: values[start] for mtu in shown.mtus if (start := shown.start_of(mtu)) in values}
    if found and kind is not BusinessType.MARKET_CAPACITY_PRICE_DIFFERENTIAL:
        found = {mtu: found.get(mtu, ZERO if element == _PRICE else 0) for mtu in shown.mtus}
    return {mtu: [(element, value)] for mtu, value in found.items()}


def _balancing(
    title: Sequence[str],
    kind: MessageType,
    product: Product,
    area: str,
    period: Period,
    series: Sequence[list[Node]],
    occasion: Occasion,
    codes: Codes,
) -> Document:
    nodes: list[Node] = [
        ("mRID", occasion.document_id(*title)),
        ("revisionNumber", occasion.revision),
        ("type", kind),
        ("process.processType", PROCESS_TYPES[product]),
        *participant("sender", codes.sender, RoleType.DATA_PROVIDER),
        *participant("receiver", codes.receiver, RoleType.MARKET_INFORMATION_AGGREGATOR),
        ("createdDateTime", moment(occasion.created_at)),
        ("docStatus", None if series else [("value", StatusType.WITHDRAWN)]),
        ("area_Domain.mRID", Eic(area)),
        ("allocationDecision_DateAndOrTime.dateTime", moment(occasion.decided_at)),
        ("period.timeInterval", interval(period.start, period.end)),
        *(("TimeSeries", [("mRID", number), *each]) for number, each in enumerate(series, 1)),
    ]
    return document(title, "Balancing_MarketDocument", "451-6:balancingdocument:4:1", nodes)
