"""The Transparency Platform's Publication_MarketDocument: day-ahead prices (A44) and capacity (A61)."""

from collections.abc import Iterator, Sequence
from datetime import date

from czca.formats.entsoe.codes import BusinessType, ContractType, CurrencyType, UnitOfMeasureType
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.elements import Element, noting_violations
from czca.formats.problems import Problems
from czca.market.inputs.rows import Capacity, DayAheadPrice
from czca.market.periods import HOUR, at_local
from czca.market.zones import zone_name

_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_CONTRACT = "contract_MarketAgreement.type"
_OPTIONAL = ("curveType", "Period", "currency_Unit.name", "price_Measure_Unit.name", _SEQUENCE, _CONTRACT)
_QUARTER_HOURS_COUPLED = at_local(date(2025, 10, 1))

Prices = list[tuple[DayAheadPrice, int | None]]


def read_prices(root: Element, file: str, zones: Sequence[str], curves: Curves, problems: Problems) -> Prices:
    """The market coupling's prices, each with its line. Other auctions in the document are left out."""
    rows: Prices = []
    before = problems.count
    for series in _all_series(root):
        with noting_violations(file, problems):
            series.refuse_misspelt(_OPTIONAL)
            if series.optional(_CONTRACT) not in (None, ContractType.DAILY):
                problems.warn(file, None, _CONTRACT, "series that are not day-ahead (A01) are left out.")
            elif not series.optional(_SEQUENCE) or series.number(_SEQUENCE, 0) == 1:
                rows += _prices(series, file, zones, curves)
    if not rows and problems.count == before:
        reason = (
            "it has no day-ahead series of sequence 1, which is the market coupling's. Download that one."
        )
        problems.add(file, None, "", reason)
    return _without_local_auction(rows, file, problems)


def read_capacity(
    root: Element, file: str, zones: Sequence[str], curves: Curves, problems: Problems
) -> list[tuple[Capacity, int | None]]:
    """Each row with its line. Energy flows out of `out_Domain` and into `in_Domain`."""
    rows = []
    for series in _all_series(root):
        with noting_violations(file, problems):
            series.refuse_misspelt(_OPTIONAL)
            series.expect("businessType", [BusinessType.NET_TRANSFER_CAPACITY], "Give net transfer capacity.")
            series.expect("quantity_Measure_Unit.name", [UnitOfMeasureType.MW], "Give the capacity in MW.")
            source, sink = (zone_name(series.text(f"{side}_Domain.mRID"), zones) for side in ("out", "in"))
            for point, intervals in curves.points(series, file):
                capacity_mw = point.number("quantity", 6)
                rows += [
                    (Capacity(source, sink, *interval, capacity_mw), point.line) for interval in intervals
                ]
    return rows


def _all_series(root: Element) -> Iterator[Element]:
    root.refuse_misspelt(("TimeSeries",))
    if not root.has("TimeSeries"):
        raise root.violation("TimeSeries", "the document has none. Download it again for other days.")
    return root.all("TimeSeries")


def _prices(series: Element, file: str, zones: Sequence[str], curves: Curves) -> Prices:
    series.expect("currency_Unit.name", [CurrencyType.EUR], "Convert the prices to euros.")
    series.expect("price_Measure_Unit.name", [UnitOfMeasureType.MWH], "Give the prices per MWh.")
    code = series.text("in_Domain.mRID")
    series.expect("out_Domain.mRID", [code], "A day-ahead price belongs to one zone.")
    zone, rows = zone_name(code, zones), []
    for point, intervals in curves.points(series, file):
        price = point.number("price.amount", 6)
        rows += [(DayAheadPrice(zone, *interval, price), point.line) for interval in intervals]
    return rows


def _without_local_auction(rows: Prices, file: str, problems: Problems) -> Prices:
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
        problems.warn(file, None, "", reason)
    return kept
