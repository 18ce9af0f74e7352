"""Telling what an XML document is, and reading its rows."""

from collections.abc import Mapping, Sequence
from typing import Any

from czca.formats.entsoe.bid_documents import BidDocument
from czca.formats.entsoe.codes import MessageType, ReasonCodeType
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.elements import Element, Violation, noting_violations
from czca.formats.entsoe.publications import read_capacity, read_prices
from czca.formats.entsoe.reserve_bids import read_bid_document
from czca.formats.problems import Problems
from czca.formats.tables.reader import Table
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice
from czca.market.value_checks import quoted

_CONTENTS: Mapping[type, str] = {
    DayAheadPrice: "day-ahead prices (A44)",
    Capacity: "capacity (A61)",
    Bid: "bids (ReserveBid_MarketDocument)",
}
_PUBLICATIONS: Mapping[str, type] = {
    MessageType.PRICE: DayAheadPrice,
    MessageType.ESTIMATED_NET_TRANSFER_CAPACITY: Capacity,
}
_MAX_REASON_LENGTH = 512


def row_type_of(root: Element) -> type | None:
    """None if we read no such document. Raises Violation for a refusal that came in place of the data."""
    if root.name == "ReserveBid_MarketDocument":
        return Bid
    if root.name == "Publication_MarketDocument":
        return _PUBLICATIONS.get(root.text("type"))
    if any(reason.optional("code") != ReasonCodeType.FULLY_ACCEPTED for reason in _reasons(root)):
        raise Violation(None, "", f"it is {_description(root)}. Ask for the data again, or remove the file.")
    return None


def read_document(
    root: Element, file: str, row_type: type, zones: Sequence[str], curves: Curves, problems: Problems
) -> Table[Any] | BidDocument:
    before = problems.count
    rows: Sequence[tuple[Any, int | None]] = ()
    with noting_violations(file, problems):
        held = row_type_of(root)
        if row_type not in _CONTENTS:
            raise Violation(None, "", "it is XML, and this table is read from CSV or .xlsx only. Save it so.")
        if held is not row_type:
            what = f"holds {_CONTENTS[held]}" if held else f"is {_description(root)}"
            raise Violation(None, "", f"it {what}. Give a document of {_CONTENTS[row_type]}.")
        if row_type is Bid:
            return read_bid_document(root, file, zones, curves, problems)
        read = read_prices if row_type is DayAheadPrice else read_capacity
        rows = read(root, file, zones, curves, problems)
    return Table(
        file, tuple(row for row, _ in rows), [line or 0 for _, line in rows], problems.count == before
    )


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
