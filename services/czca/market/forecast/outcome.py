"""What a forecast hands to the auction."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from czca.market.amounts import Fine
from czca.market.columns import Rows
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import EnergyOrder, EnergyValue, NetworkElement
from czca.market.rules.rulebook import ForecastRules


class Technique(StrEnum):
    PRICE_SPREAD = "price_spread"
    SHADOW_PRICES = "shadow_prices"
    ORDER_BOOKS = "order_books"
    SUPPLIED = "supplied"


@dataclass(frozen=True, slots=True)
class Contribution:
    """What one option added to a day's values. Together they make up the day's mean value."""

    option: str
    """The option's name in the rule book, or `never_negative` for what lifted a value to zero."""
    mean_value: Fine
    """In EUR/MWh, over the MTUs that were forecast."""


@dataclass(frozen=True, slots=True)
class MovedDay:
    """The day whose bids or margins stand for a delivery day."""

    delivery_day: date
    reference_day: date
    weight: Fine = Decimal(1)
    """Below 1 where several days are mixed."""


@dataclass(frozen=True, slots=True)
class PriceShift:
    """What was added to the prices of a zone's orders to meet its forward price, in EUR/MWh."""

    zone: str
    amount: Fine


@dataclass(frozen=True, slots=True)
class ForecastBasis:
    """How one border direction's values for one delivery day came about."""

    from_zone: str
    to_zone: str
    delivery_day: date
    technique: Technique
    reference_days: tuple[date, ...] = ()
    options: ForecastRules | None = None
    contributions: tuple[Contribution, ...] = ()
    price_shifts: tuple[PriceShift, ...] = ()


@dataclass(frozen=True)
class Forecast:
    """Everything that an auction takes from earlier days."""

    values: tuple[EnergyValue, ...] = ()
    """One row for each border direction and MTU that has a value; none where order books are cleared."""
    bases: tuple[ForecastBasis, ...] = ()
    network_elements: tuple[NetworkElement, ...] = ()
    """The elements whose margins hold in the contracting period."""
    orders: Rows[EnergyOrder] = Rows(EnergyOrder)
    """Where they give the energy value: the reference days' order books, moved to the delivery days."""
    bids: tuple[Bid, ...] = ()
    """Two-step methods: the reference days' bids, moved to the delivery days."""
    missing: tuple[str, ...] = ()
    """What could not be forecast. Files refuse such a case; the live service gives the border no CZC."""
    warnings: tuple[str, ...] = ()
    """What was forecast from a substitute, such as an earlier reference day."""
    bid_days: tuple[MovedDay, ...] = ()
    """Where the bids came from."""
    margin_days: tuple[MovedDay, ...] = ()
    """Where the margins came from, for the delivery days that lack their own."""
    substitutes: tuple[str, ...] = ()
    """Those of the warnings that say that an earlier day stands in for the reference day."""
