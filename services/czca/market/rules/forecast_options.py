"""The options of a forecast."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from czca.market.amounts import ZERO, Fine


@dataclass(frozen=True, slots=True)
class AdaptiveMarkup:
    """A mark-up that follows the mean under-forecast of the last 30 days, in EUR/MWh."""

    step: Fine = Decimal(1)
    """The most that it moves in a day."""
    floor: Fine = Decimal(1)
    cap: Fine = Decimal(5)


@dataclass(frozen=True, slots=True)
class Factors:
    """What the prices and volumes of a reference day's bids or orders are multiplied by."""

    price_factor: Fine = Decimal(1)
    volume_factor: Fine = Decimal(1)


@dataclass(frozen=True, slots=True)
class ForwardPrice:
    """A zone's expected mean day-ahead price over the contracting period, in EUR/MWh."""

    zone: str
    price: Fine


@dataclass(frozen=True, slots=True)
class HolidayRules:
    """Amends the national holidays, by which reference days are chosen."""

    zones: tuple[str, ...] = ()
    """Without any, all zones."""
    add: tuple[date, ...] = ()
    remove: tuple[date, ...] = ()

    def applies_to(self, zone: str) -> bool:
        return not self.zones or zone in self.zones


@dataclass(frozen=True, slots=True)
class ForecastRules:
    """How reference days become a forecast. The defaults are the methodologies' plain reference day."""

    reference_weights: tuple[Fine, ...] = (Decimal(1),)
    """The weights of the reference day and of the days of its kind before it. All weights add up to 1."""
    mean_weight: Fine = ZERO
    """The weight of the mean, at the same clock time, of the last `mean_days` days."""
    mean_days: int = 28
    carry_over_hours: int | None = None
    """Adds how far the last known hour was from its mean over `mean_days`, halved every so many hours†."""
    factor: Fine = Decimal(1)
    """Multiplies the weighted value (Core 7, Greece-Italy 9(5))."""
    added_amount: Fine = ZERO
    """Added after the factor, in EUR/MWh. It may be negative."""
    markup: Fine = ZERO
    """A margin in favour of the energy market, in EUR/MWh (Hansa)."""
    zero_spread_markup: Fine | None = None
    """Replaces the mark-up where the weighted value is zero."""
    adaptive_markup: AdaptiveMarkup | None = None
    """A mark-up that follows recent errors, instead of a fixed one."""
    bids: Factors = Factors()
    """Adjusts the reference bids of a two-step method (Greece-Italy 12(6), Italy North 9(2))."""
    orders: Factors = Factors()
    """Adjusts the reference order books of economic efficiency (Italy North 8(3))."""
    forward_prices: tuple[ForwardPrice, ...] = ()
    """Shifts these zones' reference order books to a forward price (Italy North 8(3))."""
