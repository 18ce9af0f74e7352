"""The limits and forecast values on which an auction allocated CZC, as they are published."""

from dataclasses import dataclass

from czca.market.amounts import Fine
from czca.market.auction import Auction
from czca.market.forecast.outcome import Forecast, ForecastBasis, MovedDay
from czca.market.inputs.rows import BorderRow, EnergyValue


@dataclass(frozen=True, slots=True)
class BorderLimit(BorderRow):
    """A border direction in one MTU, after earlier auctions."""

    capacity_mw: Fine
    """What is left for this auction and the day-ahead market together."""
    limit_mw: int
    """What this auction may allocate."""
    scarcity_limit_mw: int | None = None
    """What it may allocate to avoid a shortfall, if that is more."""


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
            *czc[:2],
            *auction.period.interval(czc.mtu),
            mw,
            auction.limit_mw.get(czc, 0),
            auction.scarcity_limit_mw.get(czc),
        )
        for czc, mw in sorted(auction.capacity_mw.items())
    )


def czc_terms(auction: Auction, forecast: Forecast) -> CzcTerms:
    return CzcTerms(
        border_limits(auction), forecast.values, forecast.bases, forecast.bid_days, forecast.margin_days
    )
