"""Alerts for what an operator must know of a sound result. Unlike a fallback, none marks it as degraded."""

from collections.abc import Iterator, Sequence

from czca.market.result import Result
from czca.market.result_warnings import LOAD_CUT, shortfall_warnings
from czca.messages import alert_kinds
from czca.messages.auctions import Alert, AuctionReady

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
