"""The public documents: procured capacity (A15), and the allocation and use of CZC (A38)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from czca.formats.entsoe.codes import (
    DIRECTION_TYPES,
    PROCESS_TYPES,
    BusinessType,
    CurrencyType,
    CurveType,
    MarketProductType,
    MessageType,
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
    interval,
    moment,
    participant,
    periods,
)
from czca.formats.results.delivery_tables import LedgerRow
from czca.market.amounts import ZERO, to_cents
from czca.market.periods import Period
from czca.market.products import Direction, Product
from czca.market.publication.procured_bids import ProcuredStep
from czca.market.result import Allocation, CzcRow, ProvisionalAllocation
from czca.messages.publications import CzcUse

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


def procured_capacity(
    steps: Iterable[ProcuredStep], period: Period, occasion: Occasion, codes: Codes
) -> Iterator[Document]:
    """A document for each zone and product, with a series for each direction and price."""
    points: dict[tuple[str, Product], dict[tuple[Direction, Decimal], dict[int, list[Node]]]]
    points = defaultdict(lambda: defaultdict(dict))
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

    def documents(self, name: str, shown: Period, occasion: Occasion, codes: Codes) -> Iterator[Document]:
        """One for each border direction and product, over the period or a day of it."""
        for (from_zone, to_zone, product), curves in sorted(self._values.items()):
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
            if series:
                title = name, str(shown.days[0]), from_zone, to_zone, product
                kind = MessageType.RESERVE_ALLOCATION_RESULT
                yield _balancing(title, kind, product, codes.area, shown, series, occasion, codes)

    def _put(self, row: CzcRow | CzcUse, kind: BusinessType, value: int | Decimal) -> None:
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
    series: Iterable[list[Node]],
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
        ("area_Domain.mRID", Eic(area)),
        ("allocationDecision_DateAndOrTime.dateTime", moment(occasion.decided_at)),
        ("period.timeInterval", interval(period.start, period.end)),
        *(("TimeSeries", [("mRID", number), *each]) for number, each in enumerate(series, 1)),
    ]
    return document(title, "Balancing_MarketDocument", "451-6:balancingdocument:4:1", nodes)
