"""What a comparison finds. Amounts are in EUR, over the whole contracting period."""

from dataclasses import dataclass
from enum import StrEnum

from czca.market.amounts import ZERO, Euros, Fine
from czca.market.periods import Period
from czca.market.result import Result, Status
from czca.market.rules.rulebook import Method


class Yardstick(StrEnum):
    """What the CZC that the day-ahead market lost is valued at, from the best to the weakest."""

    ORDERS = "actual_orders"
    PRICES = "actual_prices"
    FORECAST = "forecast_values"


@dataclass(frozen=True, slots=True)
class BorderUse:
    """The CZC of one border direction that the day-ahead market lost."""

    from_zone: str
    to_zone: str
    czc_mwh: Fine
    peak_mw: int


@dataclass(frozen=True, slots=True)
class Scenario:
    """One method at one limit."""

    method: Method | None
    """None if every zone buys locally."""
    share: Fine
    status: Status
    """The weakest of its results'."""
    bid_cost: Euros
    """The accepted bids at their own prices."""
    energy_cost: Euros
    """What the day-ahead market lost."""
    shortfall_cost: Euros
    benefit: Euros
    """By how much `cost` is below that of buying locally. Shortfall is in neither."""
    avoided_shortfall: Euros
    forecast_error: Euros | None
    """What a perfect forecast would have saved at this limit. None without actual results or a method."""
    forecast_error_shortfall: Euros | None
    """The part of `forecast_error` that is shortfall."""
    unproven: Euros
    """The gaps of the searches behind these figures, added up. Zero if all were proven optimal."""
    borders: tuple[BorderUse, ...]
    results: tuple[Result, ...]
    """The verified results: one, or one a day where a daily method covers a longer period."""

    @property
    def cost(self) -> Euros:
        return self.bid_cost + self.energy_cost

    @property
    def czc_mwh(self) -> Fine:
        return sum((border.czc_mwh for border in self.borders), ZERO)


@dataclass(frozen=True, slots=True)
class LeftOut:
    method: Method
    reason: str


@dataclass(frozen=True, slots=True)
class Comparison:
    """One case with no exchange, and under each method and limit."""

    name: str
    period: Period
    yardstick: Yardstick
    no_exchange: Scenario
    scenarios: tuple[Scenario, ...]
    """By limit, and then by method."""
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]
    """Where the study departs from the rule book, and what a reader of the figures must know."""
    warnings: tuple[str, ...]
    """What reading the case and forecasting had to report."""
