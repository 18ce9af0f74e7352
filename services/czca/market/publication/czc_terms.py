"""The limits and forecast values on which an auction allocated CZC, as they are published."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.amounts import Fine
from czca.market.auction import Auction
from czca.market.forecast.outcome import Forecast, ForecastBasis, MovedDay
from czca.market.inputs.rows import EnergyValue


@dataclass(frozen=True, slots=True)
class BorderLimit:
    """A border direction in one MTU, after earlier auctions."""

    from_zone: str
    to_zone: str
    start: datetime
    end: datetime
    capacity_mw: Fine
    """What is left for this auction and the day-ahead market together."""
    limit_mw: int
    """What this auction may allocate."""


@dataclass(frozen=True, slots=True)
class CzcTerms:
    """The limits and forecast values on which CZC was allocated."""

    limits: tuple[BorderLimit, ...]
    energy_values: tuple[EnergyValue, ...]
    forecasts: tuple[ForecastBasis, ...]
    bid_days: tuple[MovedDay, ...]
    margin_days: tuple[MovedDay, ...]


def border_limits(auction: Auction) -> tuple[BorderLimit, ...]:
    return tuple(
        BorderLimit(
            czc.from_zone, czc.to_zone, *auction.period.interval(czc.mtu), mw, auction.limit_mw.get(czc, 0)
        )
        for czc, mw in sorted(auction.capacity_mw.items())
    )


def czc_terms(auction: Auction, forecast: Forecast) -> CzcTerms:
    return CzcTerms(
        border_limits(auction), forecast.values, forecast.bases, forecast.bid_days, forecast.margin_days
    )
