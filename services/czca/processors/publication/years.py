"""Sums up each cooperation's year, and reports it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from czca.market.periods import Period, local_day
from czca.market.publication import deadlines
from czca.market.publication.deadlines import Duty
from czca.market.publication.forecast_errors import ForecastErrors, accuracy, summed
from czca.market.publication.procured_bids import WithheldBids, summed_withheld
from czca.market.rules.rulebook import RuleBook
from czca.messages.base import Message
from czca.messages.publications import ForecastReport, WithheldBidsReport
from czca.processor_contract import Context
from czca.processors.answers import row_key
from czca.processors.publication.duties import head, watched
from czca.processors.publication.tables import YEARS, YearSums
from czca.processors.retention import market_time


def open_year(context: Context, delivery: datetime) -> int:
    """The year of the delivery. Once that is reported, the first that is not."""
    year, now = local_day(delivery).year, market_time(context)
    while now and now >= deadlines.yearly_report_time(year):
        year += 1
    return year


def add_errors(
    context: Context,
    cooperation: str,
    year: int,
    errors: Sequence[ForecastErrors],
    less: Sequence[ForecastErrors] = (),
) -> None:
    if errors != less:
        sums = _sums(context, cooperation, year)
        _keep(context, replace(sums, errors=summed((*sums.errors, *errors), less)))


def add_withheld(
    context: Context,
    rules: RuleBook,
    period: Period,
    rows: Sequence[WithheldBids],
    less: Sequence[WithheldBids],
) -> None:
    sums = _sums(context, rules.name, open_year(context, period.start))
    withheld = summed_withheld((*sums.withheld, *rows), less)
    if withheld != sums.withheld:
        _keep(context, replace(sums, withheld=withheld))


def reports(context: Context, tick: Message, now: datetime) -> Iterator[Message]:
    years = context.table(YEARS)
    for key, sums in list(years.items()):
        if now >= deadlines.yearly_report_time(sums.year):
            del years[key]
            yield from _reports(context, tick, sums)


def _reports(context: Context, tick: Message, sums: YearSums) -> Iterator[Message]:
    name, year = sums.cooperation, sums.year
    deadline = deadlines.yearly_report_deadline(year)
    if sums.errors:
        duty = Duty.FORECAST_REPORT
        fields = head(context, tick, f"{name}/publication/{duty}/{year}", name, deadline)
        report = ForecastReport(**fields, year=year, forecasts=tuple(map(accuracy, sums.errors)))
        yield watched(context, duty, report)
    for tso in sorted({row.tso for row in sums.withheld}):
        duty = Duty.WITHHELD_BIDS_REPORT
        fields = head(context, tick, f"{name}/publication/{duty}/{year}/{tso}", name, deadline)
        own = tuple(row for row in sums.withheld if row.tso == tso)
        yield watched(context, duty, WithheldBidsReport(**fields, year=year, tso=tso, withheld=own))


def _sums(context: Context, cooperation: str, year: int) -> YearSums:
    return context.table(YEARS).get(row_key(cooperation, str(year))) or YearSums(cooperation, year)


def _keep(context: Context, sums: YearSums) -> None:
    context.table(YEARS)[row_key(sums.cooperation, str(sums.year))] = sums
