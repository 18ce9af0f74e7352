"""The documents for one party: its acknowledgement (A17), and its allocation result (A38)."""

from collections.abc import Iterable, Iterator, Sequence

from czca.formats.entsoe.codes import (
    BUSINESS_TYPES,
    DIRECTION_TYPES,
    CurrencyType,
    CurveType,
    MessageType,
    ReasonCodeType,
    RoleType,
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
from czca.market.inputs.bid_updates import series_id
from czca.market.periods import Period
from czca.market.publication.procured_bids import PricedBid
from czca.market.result import BidResult
from czca.messages.submissions import Acknowledgement

_REMARK = ReasonCodeType.COMPLEMENTARY_INFORMATION


def acknowledgement(answer: Acknowledgement, occasion: Occasion, codes: Codes) -> Document:
    assert answer.sender is not None
    receiver, received = codes.party(answer.sender), identifier(answer.document_id)
    verdict = ReasonCodeType.FULLY_ACCEPTED if answer.accepted else ReasonCodeType.FULLY_REJECTED
    detail = _REMARK if answer.accepted else ReasonCodeType.NOT_SPECIFICALLY_IDENTIFIED
    nodes: list[Node] = [
        ("mRID", occasion.document_id("acknowledgement")),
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
) -> Document:
    """A series needs its bid's zone and times. A bid that is not among `bids` is named in a reason."""
    receiver, by_id = codes.party(bsp), {each.bid.bid_id: each for each in bids}
    known = [(row, by_id[row.bid_id]) for row in results if row.bid_id in by_id]
    nodes: list[Node] = [
        ("mRID", occasion.document_id("result", bsp)),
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
