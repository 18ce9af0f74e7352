"""What a comparison finds. Amounts are in EUR."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from czca.market.amounts import ZERO, Euros, Fine
from czca.market.forecast.backtest import Score
from czca.market.periods import Period
from czca.market.result import Result, Status
from czca.market.rules.rulebook import Method
from czca.studies.comparison.plan import Setting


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
class DayFigures:
    day: date
    bid_cost: Euros
    energy_cost: Euros
    shortfall_cost: Euros
    czc_mwh: Fine
    judged_at: Yardstick
    benefit: Euros = ZERO
    avoided_shortfall: Euros = ZERO
    forecast_error: Euros | None = None

    @property
    def cost(self) -> Euros:
        return self.bid_cost + self.energy_cost


@dataclass(frozen=True, slots=True)
class ZoneFigures:
    zone: str
    tso_cost: Euros
    """What its TSO pays BSPs and other TSOs, less what its exports earn."""
    bsp_surplus: Euros
    """Pay, less the bids' own prices."""
    congestion_income: Euros
    """Before any transfer to the day-ahead market."""
    day_ahead_loss: Euros
    shortfall_cost: Euros
    benefit: Euros = ZERO

    @property
    def net(self) -> Euros:
        return self.bsp_surplus + self.congestion_income - self.tso_cost - self.day_ahead_loss


@dataclass(frozen=True, slots=True)
class PartyFigures:
    party: str
    role: str
    """`tso`, `bsp`, `owner` or `day_ahead`."""
    net: Euros
    benefit: Euros = ZERO


@dataclass(frozen=True, slots=True)
class BorderValues:
    """What CZC was worth, in EUR/MWh, added up over the MTUs that have a forecast and an actual value."""

    from_zone: str
    to_zone: str
    forecast: Fine
    balancing: Fine
    errors: Score


@dataclass(frozen=True, slots=True, repr=False)
class Scenario:
    """One method at one limit, over the days on which it could be cleared."""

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
    """The verified results, one for each auction, if they were kept."""
    forecast: str | None = None
    threshold: Fine | None = None
    edition: int | None = None
    extension: str | None = None
    days: tuple[DayFigures, ...] = ()
    zones: tuple[ZoneFigures, ...] = ()
    parties: tuple[PartyFigures, ...] = ()
    values: tuple[BorderValues, ...] = ()

    def __repr__(self) -> str:
        return f"<Scenario {self.setting}: cost {self.cost:,}, benefit {self.benefit:,}>"

    @property
    def setting(self) -> Setting:
        return Setting(self.method, self.share, self.forecast, self.threshold, self.edition, self.extension)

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
class Skipped:
    """A day that is not in a scenario's figures."""

    day: date
    setting: Setting | None
    """None if it is in no scenario's."""
    reason: str


@dataclass(frozen=True, slots=True, repr=False)
class Comparison:
    """A case with no exchange, and under each method and limit."""

    name: str
    period: Period
    yardstick: Yardstick
    """The weakest of its days'."""
    no_exchange: Scenario
    scenarios: tuple[Scenario, ...]
    """By limit, and then by method."""
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]
    """Where the study departs from the rule book, and what a reader of the figures must know."""
    warnings: tuple[str, ...]
    """What reading the case and forecasting had to report."""
    more_baselines: tuple[Scenario, ...] = ()
    """`no_exchange` under each further edition and extension."""
    skipped: tuple[Skipped, ...] = ()
    gaps: tuple[str, ...] = ()
    """Where demand, capacity or bids seem to be missing. They count as none."""

    def to_frames(self) -> Mapping[str, Any]:
        """The tables of a study's folder by name, as pandas frames."""
        from czca.analysis.frames import comparison_frames

        return comparison_frames(self)

    def __repr__(self) -> str:
        return f"<Comparison {self.name}, {self.period.days_text}: {len(self.scenarios)} scenarios>"

    def _repr_html_(self) -> str:
        from czca.analysis.frames import comparison_html

        return comparison_html(self)
