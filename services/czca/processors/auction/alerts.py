"""What an operator must know of an auction: why it fell back, and what is odd about a sound result."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from czca.market.auction import Auction, BorderMtu
from czca.market.forecast.outcome import Forecast
from czca.market.products import Border
from czca.market.result import Result
from czca.market.result_warnings import LOAD_CUT, shortfall_warnings
from czca.messages import alert_kinds
from czca.messages.auctions import Alert, AuctionReady


class Trouble(StrEnum):
    """The kinds of alert that an auction raises."""

    FORECAST_MISSING = "forecast_missing"
    CAPACITY_MISSING = "capacity_missing"
    DEMAND_MISSING = "demand_missing"
    SOLVER_FAILED = "solver_failed"
    SEARCH_CUT_SHORT = "search_cut_short"
    COUPLING_UNANSWERED = "coupling_unanswered"
    LONG_OVER = "long_over"


class FallbackReason(NamedTuple):
    trouble: Trouble
    text: str


def gaps(auction: Auction, forecast: Forecast) -> Iterator[FallbackReason]:
    for text in forecast.missing:
        yield FallbackReason(Trouble.FORECAST_MISSING, text)
    for text in _capacity_gaps(auction):
        yield FallbackReason(Trouble.CAPACITY_MISSING, text)
    if not auction.demand:
        yield FallbackReason(Trouble.DEMAND_MISSING, "No TSO has sent any demand.")


def _capacity_gaps(auction: Auction) -> Iterator[str]:
    """A direction that has any capacity, or is in the rule book, needs it in every MTU with a demand."""
    rules, needed = auction.rules, {slot.mtu for slot in auction.demand}
    expected = {Border(czc.from_zone, czc.to_zone) for czc in auction.capacity_mw}
    expected |= {Border(border.from_zone, border.to_zone) for border in rules.borders}
    if not expected and len(rules.zones) > 1:
        yield "No border has any capacity, so none gets CZC."
    for border in sorted(expected):
        if lacking := sum(BorderMtu(*border, mtu) not in auction.capacity_mw for mtu in needed):
            yield f"{border} has no capacity in {lacking} of the MTUs with a demand, and gets no CZC there."


LONGEST_TEXT = 2000


def of_forecast(ready: AuctionReady) -> Iterator[Alert]:
    forecast = ready.forecast
    yield from _alert(ready, alert_kinds.SUBSTITUTE_REFERENCE_DAY, forecast.substitutes)
    others = [warning for warning in forecast.warnings if warning not in forecast.substitutes]
    yield from _alert(ready, alert_kinds.FORECAST_INCOMPLETE, others)


def of_result(ready: AuctionReady, result: Result) -> Iterator[Alert]:
    yield from _alert(ready, alert_kinds.SHORTFALL, shortfall_warnings(result.zones))
    cuts = [warning for warning in result.warnings if warning.startswith(LOAD_CUT)]
    yield from _alert(ready, alert_kinds.LOAD_CUT, cuts)


def _alert(ready: AuctionReady, kind: str, warnings: Sequence[str]) -> Iterator[Alert]:
    if warnings:
        yield Alert(
            message_id=f"{ready.book.auction_id}/alert/{kind}",
            region=ready.region,
            caused_by=ready.message_id,
            kind=kind,
            text=" ".join(warnings)[:LONGEST_TEXT],
            auction_id=ready.book.auction_id,
        )
