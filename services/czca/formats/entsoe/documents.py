"""Telling what an XML document is, and reading its rows.

Day-ahead prices (A44) and capacity (A61) come as the Transparency Platform's Publication_MarketDocument.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from czca.formats.entsoe.bid_documents import BidDocument
from czca.formats.entsoe.codes import (
    BusinessType,
    ContractType,
    CurrencyType,
    MessageType,
    ReasonCodeType,
    UnitOfMeasureType,
)
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.elements import Element, Violation, noting_violations
from czca.formats.entsoe.flow_based import network_elements
from czca.formats.entsoe.reserve_bids import read_bid_document
from czca.formats.problems import Source
from czca.formats.tables.reader import Table
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice, NetworkElement
from czca.market.periods import HOUR, at_local
from czca.market.value_checks import quoted
from czca.market.zones import zone_name

_CONTENTS: Mapping[type, str] = {
    DayAheadPrice: "day-ahead prices (A44)",
    Capacity: "capacity (A61)",
    NetworkElement: "a flow-based domain (B11)",
    Bid: "bids (ReserveBid_MarketDocument)",
}
_PUBLICATIONS: Mapping[str, type] = {
    MessageType.PRICE: DayAheadPrice,
    MessageType.ESTIMATED_NET_TRANSFER_CAPACITY: Capacity,
}
_MAX_REASON_LENGTH = 512
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_CONTRACT = "contract_MarketAgreement.type"
_OPTIONAL = ("curveType", "Period", "currency_Unit.name", "price_Measure_Unit.name", _SEQUENCE, _CONTRACT)
_QUARTER_HOURS_COUPLED = at_local(date(2025, 10, 1))

Prices = list[tuple[DayAheadPrice, int | None]]


def row_type_of(root: Element) -> type | None:
    """None if we read no such document. Raises Violation for a refusal that came in place of the data."""
    if root.name == "ReserveBid_MarketDocument":
        return Bid
    if root.name == "CriticalNetworkElement_MarketDocument":
        return NetworkElement if root.text("type") == MessageType.FLOW_BASED_DOMAIN else None
    if root.name == "Publication_MarketDocument":
        return _PUBLICATIONS.get(root.text("type"))
    if any(reason.optional("code") != ReasonCodeType.FULLY_ACCEPTED for reason in _reasons(root)):
        raise Violation(None, "", f"it is {_description(root)}. Ask for the data again, or remove the file.")
    return None


def read_document(root: Element, source: Source, row_type: type, curves: Curves) -> Table[Any] | BidDocument:
    before = source.problems.count
    rows: Sequence[tuple[Any, int | None]] = ()
    with noting_violations(source):
        held = row_type_of(root)
        if row_type not in _CONTENTS:
            raise Violation(None, "", "it is XML, and this table is read from CSV or .xlsx only. Save it so.")
        if held is not row_type:
            what = f"holds {_CONTENTS[held]}" if held else f"is {_description(root)}"
            raise Violation(None, "", f"it {what}. Give a document of {_CONTENTS[row_type]}.")
        if row_type is Bid:
            return read_bid_document(root, source, curves)
        if row_type is NetworkElement:
            rows = [row for series in _all_series(root) for row in network_elements(series, source, curves)]
        else:
            rows = (_read_prices if row_type is DayAheadPrice else _read_capacity)(root, source, curves)
    return Table.of(source.file, rows, source.problems.count == before)


def _reasons(root: Element) -> list[Element]:
    return list(root.all("Reason"))[:3] if root.name == "Acknowledgement_MarketDocument" else []


def _description(root: Element) -> str:
    reasons = [
        f"{quoted(reason.text('code'))}: {(reason.optional('text') or 'no text')[:_MAX_REASON_LENGTH]!r}"
        for reason in _reasons(root)
    ]
    if reasons:
        return f"an acknowledgement, with reason {' and '.join(reasons)}"
    code = root.optional("type")
    return f"a {quoted(root.name)}" + (f" of type {quoted(code)}" if code else "")


def _read_prices(root: Element, source: Source, curves: Curves) -> Prices:
    """The market coupling's prices, each with its line. Other auctions in the document are left out."""
    rows: Prices = []
    before = source.problems.count
    for series in _all_series(root):
        with noting_violations(source):
            series.refuse_misspelt(_OPTIONAL)
            if series.optional(_CONTRACT) not in (None, ContractType.DAILY):
                source.warn("series that are not day-ahead (A01) are left out.", column=_CONTRACT)
            elif not series.optional(_SEQUENCE) or series.number(_SEQUENCE, 0) == 1:
                rows += _prices(series, source, curves)
    if not rows and source.problems.count == before:
        reason = (
            "it has no day-ahead series of sequence 1, which is the market coupling's. Download that one."
        )
        source.refuse(reason)
    return _without_local_auction(rows, source)


def _read_capacity(root: Element, source: Source, curves: Curves) -> list[tuple[Capacity, int | None]]:
    """Each row with its line. Energy flows out of `out_Domain` and into `in_Domain`."""
    rows = []
    for series in _all_series(root):
        with noting_violations(source):
            series.refuse_misspelt(_OPTIONAL)
            series.expect("businessType", [BusinessType.NET_TRANSFER_CAPACITY], "Give net transfer capacity.")
            series.expect("quantity_Measure_Unit.name", [UnitOfMeasureType.MW], "Give the capacity in MW.")
            out, into = (zone_name(series.text(f"{end}_Domain.mRID"), source.zones) for end in ("out", "in"))
            for point, intervals in curves.points(series, source):
                capacity_mw = point.number("quantity", 6)
                rows += [(Capacity(out, into, *interval, capacity_mw), point.line) for interval in intervals]
    return rows


def _all_series(root: Element) -> Iterator[Element]:
    root.refuse_misspelt(("TimeSeries",))
    if not root.has("TimeSeries"):
        raise root.violation("TimeSeries", "the document has none. Download it again for other days.")
    return root.all("TimeSeries")


def _prices(series: Element, source: Source, curves: Curves) -> Prices:
    series.expect("currency_Unit.name", [CurrencyType.EUR], "Convert the prices to euros.")
    series.expect("price_Measure_Unit.name", [UnitOfMeasureType.MWH], "Give the prices per MWh.")
    code = series.text("in_Domain.mRID")
    series.expect("out_Domain.mRID", [code], "A day-ahead price belongs to one zone.")
    zone, rows = zone_name(code, source.zones), []
    for point, intervals in curves.points(series, source):
        price = point.number("price.amount", 6)
        rows += [(DayAheadPrice(zone, *interval, price), point.line) for interval in intervals]
    return rows


def _without_local_auction(rows: Prices, source: Source) -> Prices:
    """Older documents number no sequences. While the coupling was hourly, the resolution tells them apart."""
    hours = {
        (row.zone, row.start)
        for row, _ in rows
        if row.end - row.start == HOUR and row.start < _QUARTER_HOURS_COUPLED
    }
    kept = [
        (row, line)
        for row, line in rows
        if row.end - row.start >= HOUR or (row.zone, row.start.replace(minute=0)) not in hours
    ]
    if len(kept) < len(rows):
        reason = (
            "it has hourly and finer prices for the same times. The hourly ones, the coupling's, are read."
        )
        source.warn(reason)
    return kept
