"""The tables of a study's folder, its workbook and its frames."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, make_dataclass
from datetime import date
from typing import Any, get_type_hints

from czca.formats.results.tables import recast
from czca.market.amounts import Euros, Fine, to_fine
from czca.market.result import Status
from czca.studies.comparison.findings import spread
from czca.studies.comparison.outcome import Comparison, DayFigures, Scenario, Yardstick
from czca.studies.comparison.plan import NO_EXCHANGE, Setting


@dataclass(frozen=True, slots=True)
class _Of:
    method: str
    """Or `no_exchange`."""
    share: Fine


@dataclass(frozen=True, slots=True)
class ComparisonRow(_Of):
    """Each scenario over all its days."""

    cost: Euros
    """The accepted bids at their own prices, plus what the day-ahead market lost. Shortfall is not in it."""
    benefit: Euros
    """The cost with no exchange on the same days, less this cost."""
    avoided_shortfall: Euros
    """At the demand's price."""
    czc_mwh: Fine
    """What the day-ahead market lost. Under `inverted` that is all the provisional CZC."""
    forecast_error: Euros | None
    """Cost and shortfall, less those of a clearing that knows the actual bids and the day-ahead market."""
    forecast_error_shortfall: Euros | None
    """The part of that which is shortfall."""
    bid_cost: Euros
    energy_cost: Euros
    shortfall_cost: Euros
    status: Status
    unproven: Euros
    """The gaps of the searches behind the row, added up."""
    judged_at: Yardstick
    days: int
    """How many are in the row."""
    daily_benefit_low: Euros | None
    """With the next, the 95% confidence interval of a day's mean benefit."""
    daily_benefit_high: Euros | None


@dataclass(frozen=True, slots=True)
class BorderRow(_Of):
    from_zone: str
    to_zone: str
    czc_mwh: Fine
    peak_mw: int


@dataclass(frozen=True, slots=True)
class ZoneRow(_Of):
    zone: str
    tso_cost: Euros
    """What its TSO pays BSPs and other TSOs, less what its exports earn."""
    bsp_surplus: Euros
    """Pay, less the bids' own prices."""
    congestion_income: Euros
    """By each border's key, before any transfer to the day-ahead market."""
    day_ahead_loss: Euros
    """The zone's own with order books, and otherwise each border's by its key."""
    shortfall_cost: Euros
    benefit: Euros
    """The change of `bsp_surplus + congestion_income - tso_cost - day_ahead_loss` against no exchange."""


@dataclass(frozen=True, slots=True)
class PartyRow(_Of):
    party: str
    """The TSOs of a shared zone count as one."""
    role: str
    """`tso`, `bsp`, `owner` of an interconnector, or the `day_ahead` market."""
    net: Euros
    """What it receives, less what it pays and what its bids ask."""
    benefit: Euros


@dataclass(frozen=True, slots=True)
class DayRow(_Of):
    day: date
    cost: Euros
    benefit: Euros
    avoided_shortfall: Euros
    czc_mwh: Fine
    forecast_error: Euros | None
    judged_at: Yardstick


@dataclass(frozen=True, slots=True)
class MonthRow(_Of):
    month: str
    cost: Euros
    benefit: Euros
    avoided_shortfall: Euros
    czc_mwh: Fine
    forecast_error: Euros | None
    days: int


@dataclass(frozen=True, slots=True)
class ForecastRow(_Of):
    """The value of CZC in EUR/MWh, over the MTUs that have a forecast and an actual one."""

    from_zone: str
    to_zone: str
    mtus: int
    mean_forecast: Fine
    mean_actual: Fine
    mean_balancing_value: Fine
    """What one more MW would have saved the balancing market."""
    bias: Fine
    mae: Fine
    rmse: Fine


@dataclass(frozen=True, slots=True)
class SkippedRow:
    """A day that could not be cleared."""

    day: date
    scenario: str
    """Or `all`."""
    reason: str


ROW_TYPES: dict[str, type] = {
    "comparison": ComparisonRow,
    "by_zone": ZoneRow,
    "by_party": PartyRow,
    "by_border": BorderRow,
    "by_month": MonthRow,
    "by_day": DayRow,
    "forecasts": ForecastRow,
    "skipped": SkippedRow,
}
_VARIED = Setting.__match_args__[2:]


def comparison_tables(comparison: Comparison) -> dict[str, tuple[type, list[Any]]]:
    """Each with its row type. What the study varies besides method and limit is in further columns."""
    scenarios = (comparison.no_exchange, *comparison.more_baselines, *comparison.scenarios)
    varied = [name for name in _VARIED if any(getattr(each, name) is not None for each in scenarios)]
    hints = get_type_hints(Setting, include_extras=True)
    tables: dict[str, tuple[type, list[Any]]] = {}
    for name, kind in ROW_TYPES.items():
        if kind is SkippedRow:
            tables[name] = (
                kind,
                [SkippedRow(e.day, str(e.setting or "all"), e.reason) for e in comparison.skipped],
            )
            continue
        wider = make_dataclass(
            kind.__name__, [(each, hints[each]) for each in varied], bases=(kind,), frozen=True
        )
        tables[name] = (
            wider,
            [
                recast(
                    row,
                    wider,
                    method=own.method or NO_EXCHANGE,
                    share=own.share,
                    **{n: getattr(own, n) for n in varied},
                    **more,
                )
                for own in scenarios
                for row, more in _rows(kind, own, comparison)
            ],
        )
    return tables


def _rows(kind: type, own: Scenario, comparison: Comparison) -> Iterator[tuple[object, dict[str, Any]]]:
    """What each row is made from, and the columns that this lacks."""
    plain = {ZoneRow: own.zones, PartyRow: own.parties, BorderRow: own.borders, DayRow: own.days}
    if kind is ComparisonRow:
        low, high = (spread(own).interval if own.method else None) or (None, None)
        yield (
            own,
            {
                "judged_at": comparison.yardstick,
                "days": len(own.days),
                "daily_benefit_low": low,
                "daily_benefit_high": high,
            },
        )
    elif kind is MonthRow:
        yield from ((None, {"month": month} | totals) for month, totals in by_month(own).items())
    elif kind is ForecastRow:
        for each in own.values:
            score, count = each.errors, each.errors.mtus
            means = each.forecast / count, (each.forecast - score.total) / count, each.balancing / count
            names = "mean_forecast", "mean_actual", "mean_balancing_value", "bias", "mae", "rmse"
            yield (
                each,
                {"mtus": count}
                | dict(zip(names, map(to_fine, (*means, score.bias, score.mae, score.rmse)), strict=True)),
            )
    else:
        yield from ((row, {}) for row in plain[kind])


def by_month(scenario: Scenario) -> dict[str, dict[str, Any]]:
    months: dict[str, list[DayFigures]] = defaultdict(list)
    for day in scenario.days:
        months[f"{day.day:%Y-%m}"].append(day)
    totals = {}
    for month, days in months.items():
        names = "cost", "benefit", "avoided_shortfall", "czc_mwh", "forecast_error"
        values = {name: [getattr(day, name) for day in days] for name in names}
        totals[month] = {name: None if None in own else sum(own) for name, own in values.items()} | {
            "days": len(days)
        }
    return totals
