"""What TSOs and the day-ahead market put into an auction. A row holds for every MTU that it covers."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from czca.market.amounts import ZERO, Euros, Fine
from czca.market.products import Direction, Product


@dataclass(frozen=True, slots=True)
class ZoneRow:
    """The first columns of rows about one product in one zone."""

    zone: str
    product: Product
    direction: Direction
    start: datetime
    end: datetime


@dataclass(frozen=True, slots=True)
class BorderRow:
    """The first columns of rows about one border direction."""

    from_zone: str
    to_zone: str
    start: datetime
    end: datetime


@dataclass(frozen=True, slots=True)
class Demand(ZoneRow):
    """The balancing capacity that a zone's TSO needs."""

    volume_mw: int
    min_local_mw: int = 0
    """So much of it must be bought in the zone itself."""
    price: Euros | None = None
    """EUR per MW and hour. Above it the TSO would rather go short. The default is the price limit."""
    tso: str | None = None
    """Whose demand it is. It is needed, and read, only where TSOs share the zone."""


@dataclass(frozen=True, slots=True)
class Capacity(BorderRow):
    """The capacity of a border direction, before any of it is allocated to balancing."""

    capacity_mw: Fine
    max_allocation_mw: int | None = None
    """A cap on what may be allocated to balancing, beside the rule book's limit."""


@dataclass(frozen=True, slots=True)
class ProductLimit:
    """A sharing agreement's band, or a cap on the exchange of one product."""

    provider: str
    """The zone whose BSPs hold the balancing capacity."""
    receiver: str
    """The zone whose demand it covers."""
    product: Product
    direction: Direction
    start: datetime
    end: datetime
    max_mw: int


@dataclass(frozen=True, slots=True)
class EnergyValue(BorderRow):
    """What one MW of a border direction is worth to the day-ahead market, in EUR/MWh."""

    value: Fine
    """EUR/MWh."""


@dataclass(frozen=True, slots=True)
class DayAheadPrice:
    """A zone's day-ahead price, in EUR/MWh."""

    zone: str
    start: datetime
    end: datetime
    price: Fine
    """EUR/MWh. A row without one is a gap, never zero."""


@dataclass(frozen=True, slots=True)
class NetworkElement:
    """A critical element of a flow-based grid."""

    element: str
    start: datetime
    end: datetime
    ram_mw: Fine
    """The remaining available margin. It may be negative."""
    ptdf: Mapping[str, Fine]
    """The power transfer distribution factor of each zone. A file has a column `ptdf_<zone>` for each."""
    shadow_price: Fine | None = None
    """What one more MW of margin was worth to the day-ahead market, in EUR/MWh."""

    def load(self, from_zone: str, to_zone: str) -> Decimal:
        """The load from one MW of CZC. Reserves may never be activated, so relief counts for nothing."""
        return max(ZERO, self.ptdf[from_zone] - self.ptdf[to_zone])


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"


class OrderKind(StrEnum):
    """A step order may be accepted in part, in each MTU by itself; a block order wholly or not at all."""

    STEP = "step"
    BLOCK = "block"


@dataclass(frozen=True, slots=True)
class EnergyOrder:
    """An order in the day-ahead market. Orders with one id never overlap in time."""

    order_id: str
    zone: str
    side: Side
    start: datetime
    end: datetime
    volume_mw: Fine
    price: Fine
    """EUR/MWh: the most that a buyer pays, or the least that a seller takes."""
    kind: OrderKind = OrderKind.STEP


@dataclass(frozen=True, slots=True)
class HeldCzc(BorderRow):
    """CZC that an earlier auction still holds. Rows add up, and may have another MTU length."""

    volume_mw: int
