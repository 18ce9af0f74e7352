"""What an auction decides. Rows come in a fixed order, one an MTU unless they say otherwise."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any

from czca.market.amounts import MILLIONTH, ZERO, Euros, Fine
from czca.market.columns import Columns, Rows, columns_of, matches, replaced
from czca.market.forecast.outcome import ForecastBasis
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import BorderRow, Side, ZoneRow
from czca.market.products import Direction, Product


class Status(StrEnum):
    """Proven cheapest; not proven, see the gap; cut short by the deadline; or bought locally instead."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    DEADLINE = "deadline"
    FALLBACK = "fallback"


def worst_status(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=list(Status).index)


class Reason(StrEnum):
    """Why a bid was not accepted in full."""

    PRICE_TOO_HIGH = "price_too_high"
    """Its price is above the zone's price; for a block, above the mean price."""
    NOT_NEEDED = "not_needed"
    """Its price fits, but demand was covered without the rest of it, or a limit held that back."""
    LOTTERY = "lottery"
    """An equal bid drew an earlier ticket."""
    INDIVISIBLE = "indivisible"
    """Its price fits, but its minimum volume would have cost more overall."""
    BLOCK = "block"
    """Its price fits on average, but it was not needed in all of its MTUs."""
    EXCLUSIVE_GROUP = "exclusive_group"
    """Another bid of its group won."""
    LINKED_GROUP = "linked_group"
    """Its price fits, but its group as a whole did not."""
    PARENT_REJECTED = "parent_rejected"
    """Its price fits, but its parent lost."""


@dataclass(frozen=True, slots=True)
class BidResult:
    bid_id: str
    bsp: str
    accepted_mw: int
    remuneration: Euros
    reason: Reason | None
    """Empty if the whole volume was accepted."""
    cause: str | None = None
    """What kept the rest from being accepted, as in `border_limit (SE4 to DK2); local_minimum (DK2)`."""
    energy_profit: Fine | None = None
    """What a combined bid gives up in the day-ahead market, per MW and hour. It asks this and its price."""


@dataclass(frozen=True, slots=True)
class CzcRow:
    """The first columns of a result's rows about one product's CZC."""

    from_zone: str
    to_zone: str
    product: Product
    direction: Direction
    start: datetime
    end: datetime


@dataclass(frozen=True, slots=True)
class Allocation(CzcRow):
    """CZC for one product. The zones give the direction of the CZC. There are no rows of zeros."""

    exchange_mw: int
    sharing_mw: int
    czc_price: Euros
    energy_value: Fine
    """Before any threshold or activation value. Zero in the second of two steps."""
    congestion_income: Euros

    @property
    def allocated_mw(self) -> int:
        return self.exchange_mw + self.sharing_mw


@dataclass(frozen=True, slots=True)
class ZoneResult(ZoneRow):
    price: Euros
    demand_mw: int
    accepted_mw: int
    net_import_mw: int
    """By exchange; shared capacity is not imported."""
    shortfall_mw: int


@dataclass(frozen=True, slots=True)
class BorderResult(BorderRow):
    """A border direction in one MTU, with all its products."""

    limit_mw: int
    """The ordinary limit, after earlier auctions."""
    allocated_mw: int
    scarcity_mw: int
    """What is allocated above the ordinary limit, to avoid a shortfall."""
    balancing_value: Fine
    """What one more MW of CZC would save the balancing market, in EUR per MW and hour (Core 8(2))."""
    energy_value: Fine | None
    """As it was weighed: forecast, or from the order books. Empty if it was not known."""
    cause: str | None
    """What kept balancing from one more MW. Empty if the limit is reached."""


@dataclass(frozen=True, slots=True)
class ElementResult:
    """A network element in one MTU."""

    element: str
    start: datetime
    end: datetime
    flow_mw: Fine | None
    """The day-ahead market's load. Empty without a flow-based coupling."""
    balancing_mw: Fine
    """The margin that this auction's CZC keeps from the day-ahead market."""
    ram_mw: Fine
    """What earlier auctions have left of its margin."""
    shadow_price: Fine | None
    """In EUR/MWh. Empty without a flow-based coupling."""


@dataclass(frozen=True, slots=True)
class OrderReserve:
    """MW of a sell order that an outside coupling operator has kept for its combined bids, in one MTU."""

    order_id: str
    zone: str
    direction: Direction
    start: datetime
    end: datetime
    reserved_mw: int
    energy_profit: Fine
    """What each of those MW gives up in the day-ahead market, in EUR/MWh."""


@dataclass(frozen=True, slots=True)
class Substitution:
    """Capacity of a faster product that stands in for a slower one."""

    zone: str
    faster: Product
    slower: Product
    direction: Direction
    start: datetime
    end: datetime
    volume_mw: int


@dataclass(frozen=True, slots=True)
class DayAheadZone:
    zone: str
    start: datetime
    end: datetime
    price: Fine
    net_position_mw: Fine
    """Exports are positive."""


@dataclass(frozen=True, slots=True)
class DayAheadFlow(BorderRow):
    flow_mw: Fine


@dataclass(frozen=True, slots=True)
class AcceptedOrder:
    """A step order in one MTU, or a block order over its whole interval."""

    order_id: str
    zone: str
    side: Side
    start: datetime
    end: datetime
    accepted_mw: Fine


@dataclass(frozen=True)
class DayAheadResult:
    """The coupled order books, in the MTUs that have orders. Flows and orders of zero are left out."""

    zones: Rows[DayAheadZone] = Rows(DayAheadZone, required=True)
    flows: Rows[DayAheadFlow] = Rows(DayAheadFlow, required=True)
    orders: Rows[AcceptedOrder] = Rows(AcceptedOrder, required=True)


@dataclass(frozen=True, slots=True)
class ProvisionalAllocation(CzcRow):
    """CZC set aside for one product before its bids are bought."""

    allocated_mw: int
    energy_value: Fine


@dataclass(frozen=True, slots=True)
class FirstStep:
    """The outcome of step 1, or an outside coupling operator's answer."""

    status: Status
    allocations: tuple[ProvisionalAllocation, ...]
    day_ahead: DayAheadResult | None = None
    """Inverted allocation with the service's own coupling: the day-ahead market's result."""
    borders: tuple[BorderResult, ...] = ()
    elements: tuple[ElementResult, ...] = ()
    order_reserves: tuple[OrderReserve, ...] = ()


@dataclass(frozen=True, repr=False)
class Result:
    """A verified outcome of one auction."""

    status: Status
    cost: Euros
    """The objective: bids, shortfall and energy together, rounded once."""
    lower_bound: Euros | None
    """No result costs less (in two steps: none within the provisional allocation). None in a fallback."""
    bid_cost: Euros
    """The accepted bids at their own prices."""
    shortfall_cost: Euros
    energy_cost: Euros
    """The allocated CZC at its value, less the day-ahead surplus where order books are cleared."""
    bids: Rows[BidResult] = Rows(BidResult, required=True)
    allocations: Rows[Allocation] = Rows(Allocation, required=True)
    zones: Rows[ZoneResult] = Rows(ZoneResult, required=True)
    """Every zone and MTU, for each product and direction that has a bid or a demand."""
    substitutions: Rows[Substitution] = Rows(Substitution)
    provisional: tuple[ProvisionalAllocation, ...] | None = None
    """The CZC within which the bids were bought, if that was settled first. The rest of it is returned."""
    day_ahead: DayAheadResult | None = None
    """Under economic efficiency this is a forecast: the reference days' orders beside the firm CZC."""
    uncapped_spreads: tuple[datetime, ...] = ()
    """The starts of the MTUs in which no prices could keep every free border's spread within its value."""
    forecasts: tuple[ForecastBasis, ...] = ()
    warnings: tuple[str, ...] = ()
    borders: Rows[BorderResult] = Rows(BorderResult)
    """Every border direction and MTU with a capacity. A fallback has none, nor has a result of 0.1.0."""
    elements: Rows[ElementResult] = Rows(ElementResult)
    """Every network element and MTU of a flow-based grid."""
    order_reserves: tuple[OrderReserve, ...] = ()
    """The MW within which combined bids were bought, if an outside operator coupled their orders."""
    day_ahead_surplus: Euros | None = None
    """What the accepted buyers offer, less what the accepted sellers ask. None without order books."""
    market_size: Euros | None = None
    """With order books: the balancing cost or, if that is more, the demand at the median bid's price."""

    def to_frames(self) -> Mapping[str, Any]:
        """The tables of a result folder by name, as pandas frames."""
        from czca.analysis.frames import result_frames

        return result_frames(self)

    def __repr__(self) -> str:
        return f"<Result {self.status}: cost {self.cost:,}, {len(columns_of(self, 'bids')):,} bids>"

    def _repr_html_(self) -> str:
        from czca.analysis.frames import result_html

        return result_html(self)

    @property
    def balancing_cost(self) -> Decimal:
        """The cost without the day-ahead surplus."""
        return self.cost + (self.day_ahead_surplus or ZERO)

    @property
    def gap(self) -> float | None:
        """How far the cost may be above the optimum, as a share of `market_size`, or else of the cost."""
        if self.lower_bound is None:
            return None
        return float(self.cost - self.lower_bound) / max(abs(float(self.market_size or self.cost)), 1.0)


def bids_of(result: Result, bids: Columns[Bid]) -> Columns[Bid]:
    """The bid of each of the result's rows. Raises LookupError if one is not among these."""
    names = [(bids.column(name), columns_of(result, "bids").column(name)) for name in ("bsp", "bid_id")]
    found = matches([own.codes for own, _ in names], [their.codes_in(own) for own, their in names])
    if (found < 0).any():
        raise LookupError("The result has a bid that the case lacks.")
    return bids.take(found)


def with_bids(result: Result, bids: Iterable[Bid]) -> Result:
    """Its tables then show what each bid offered. That is no field, since the topics carry the bids apart."""
    known = replaced(result)
    vars(known)["_offered"] = Columns.of(Bid, bids)
    return known


def offered_bids(result: Result) -> Columns[Bid] | None:
    bids: Columns[Bid] | None = vars(result).get("_offered")
    return bids


def market_size(balancing_cost: float, day_ahead_surplus: float, demand_at_median_bid: float) -> float:
    """Of the balancing market. The surplus counts only so that order books alone have a size too."""
    return max(abs(balancing_cost), demand_at_median_bid, float(MILLIONTH) * abs(day_ahead_surplus))
