"""What an operator must know of an auction: why it fell back, and what is odd about a sound result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from czca.market.auction import Auction, BorderMtu
from czca.market.case import Case
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.zone_demand import missing_demand
from czca.market.products import Border
from czca.market.result import Result
from czca.market.result_warnings import BELOW_MINIMUM, LOAD_CUT, LOST_ORDERS, SCARCITY, shortfall_warnings
from czca.messages.alert_kinds import AlertKind
from czca.messages.auctions import Alert, AuctionReady


class FallbackReason(NamedTuple):
    kind: AlertKind
    text: str


def gaps(case: Case, auction: Auction, forecast: Forecast) -> Iterator[FallbackReason]:
    for text in forecast.missing:
        yield FallbackReason("forecast_missing", text)
    for text in _capacity_gaps(auction):
        yield FallbackReason("capacity_missing", text)
    if not auction.demand:
        yield FallbackReason("demand_missing", "No TSO has sent any demand.")
    yield from demand_gaps(case)


def demand_gaps(case: Case) -> Iterator[FallbackReason]:
    """In a shared zone, one TSO's demand must not hide that another's is missing."""
    if missing := missing_demand(case.demand, case.rules.parties, case.period):
        yield FallbackReason("demand_missing", " ".join(missing)[:LONGEST_TEXT])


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
_WARNINGS: dict[AlertKind, str] = {
    "load_cut_for_reserves": LOAD_CUT,
    "below_local_minimum": BELOW_MINIMUM,
    "scarcity_share_used": SCARCITY,
    "orders_missing": LOST_ORDERS,
}


def of_forecast(ready: AuctionReady) -> Iterator[Alert]:
    forecast = ready.forecast
    yield from _alert(ready, "substitute_reference_day", forecast.substitutes)
    others = [warning for warning in forecast.warnings if warning not in forecast.substitutes]
    yield from _alert(ready, "forecast_incomplete", others)


def of_result(ready: AuctionReady, result: Result, implausible: Sequence[str]) -> Iterator[Alert]:
    yield from _alert(ready, "implausible", implausible)
    yield from _alert(ready, "shortfall", shortfall_warnings(result.zones))
    for kind, start in _WARNINGS.items():
        yield from _alert(ready, kind, [warning for warning in result.warnings if warning.startswith(start)])


def _alert(ready: AuctionReady, kind: AlertKind, warnings: Sequence[str]) -> Iterator[Alert]:
    if warnings:
        yield of_run(ready, kind, kind, " ".join(warnings)[:LONGEST_TEXT])


def of_run(ready: AuctionReady, name: str, kind: AlertKind, text: str) -> Alert:
    book = ready.book
    return replace(
        Alert.of(ready, f"{book.run_name}/alert/{name}", kind, text, book.auction_id), run=book.run
    )
