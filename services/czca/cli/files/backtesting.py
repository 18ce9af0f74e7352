"""The work of `czca backtest`: what is tested, and the report on the terminal and as CSV files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import gcd
from pathlib import Path

from czca.cli.terminal import console, figure_table, harmless, progress, say, warn
from czca.formats.any_file import read_without_rules
from czca.formats.cases.folder import read_case
from czca.formats.cases.settings import SETTINGS
from czca.formats.folders import contents, write_folder
from czca.formats.tables.writer import table_text
from czca.market.amounts import Fine, to_cents, to_fine
from czca.market.case import Case, CaseError
from czca.market.forecast.backtest import DEFAULT_TECHNIQUE, Backtest, Score, backtest, best_technique
from czca.market.forecast.network import has_earlier_results
from czca.market.inputs.rows import DayAheadPrice, NetworkElement
from czca.market.periods import DAY, MTU_MINUTES, Period, local_day
from czca.market.products import Border
from czca.market.rules.rulebook import EnergyForecast, ForecastRules
from czca.market.zones import zone_name

_FILES = ("by_border.csv", "by_month.csv", "by_border_and_month.csv", "overall.csv")
_CHARTS = "charts.html"
_NAMED_DAYS = 3
_NO_ORDER_BOOKS = (
    "The rule book forecasts from order books, which give no single value to test, so it has no row here. "
    "`czca compare` gives its forecast error in euros."
)
_History = Sequence[DayAheadPrice] | Sequence[NetworkElement]


def run(
    path: Path,
    named: Sequence[str],
    first_day: date | None,
    last_day: date | None,
    mtu_minutes: int | None,
    out: Path | None,
) -> None:
    """Raises CaseError for a bad file or option."""
    if mtu_minutes not in (None, *MTU_MINUTES):
        raise CaseError(f"--mtu-minutes: {mtu_minutes} is no market time unit. Use 15, 30 or 60.")
    if first_day and last_day and last_day < first_day:
        raise CaseError(f"--last-day {last_day} is before --first-day {first_day}. Swap them.")
    pairs = [_two_zones(text) for text in named]
    with progress("Reading the prices") as step:
        case = read_case(path) if path.is_dir() or path.name == SETTINGS else None
        prices, warnings = _history(path, case)
        if not prices:
            raise CaseError(
                f"{path}: it has no day-ahead prices. Give a history of zone, start, end and price."
            )
        borders = _borders(path, pairs, _zones(prices), case)
        own = {
            border: case.rules.border(*border).forecast or case.rules.forecast for border in borders if case
        }
        if case and case.rules.forecast.energy is EnergyForecast.ORDER_BOOKS:
            own, warnings = {}, (*warnings, _NO_ORDER_BOOKS)
        if all(options == ForecastRules() for options in own.values()):
            own = {}
        mtu_minutes = mtu_minutes or (case.rules.mtu_minutes if case else _finest_minutes(prices))
        period = Period.of_days(*_days(prices, first_day, last_day), mtu_minutes)
        if out and contents(out) - {*_FILES, _CHARTS}:
            raise CaseError(f"{out}: it holds other files. Choose a new folder, or an earlier backtest's.")
        step(f"Forecasting {len(period.days):,} days for {len(borders)} border directions")
        report = backtest(prices, borders, period, own, case.rules.holidays if case else ())
    warn(*warnings)
    if not report.borders:
        raise CaseError(
            f"{path}: no day can be tested. Each needs its own prices and those of an earlier day of its "
            "kind, on both sides of a border. Give a longer history."
        )
    if out:
        _write_report(report, period, out, (*warnings, *_left_out(report)))
    _print_report(
        report, period, "value by shadow prices" if isinstance(prices[0], NetworkElement) else "spread"
    )
    if out:
        say(f"Written to {out}")


def _history(path: Path, case: Case | None) -> tuple[_History, Sequence[str]]:
    """With its warnings. A flow-based case is judged by its shadow prices, as it forecasts by those."""
    if case is None:
        return read_without_rules([path], DayAheadPrice)
    days = {local_day(row.start) for row in case.network_elements if row.shadow_price is not None}
    if len(days) < 2 or not has_earlier_results(case):
        return case.day_ahead_prices, case.warnings
    return [row for row in case.network_elements if local_day(row.start) in days], case.warnings


def _zones(history: _History) -> list[str]:
    return sorted(
        {z for row in history for z in (row.ptdf if isinstance(row, NetworkElement) else [row.zone])}
    )


def _borders(path: Path, pairs: Sequence[list[str]], zones: Sequence[str], case: Case | None) -> set[Border]:
    if pairs:
        return {direction for pair in pairs for direction in _both_directions(pair, zones)}
    if case and case.capacity:
        return {Border(row.from_zone, row.to_zone) for row in case.capacity}
    if len(zones) == 2:
        return {Border(*zones), Border(*reversed(zones))}
    raise CaseError(f"{path}: name the borders to test, each as --border ZONE:ZONE. {_has(zones)}")


def _two_zones(text: str) -> list[str]:
    names = [name.strip() for name in text.split(":")]
    if len(names) != 2 or not all(names) or names[0] == names[1]:
        raise CaseError(f"--border {text}: name two zones with a colon between them, as in DE_LU:AT.")
    return names


def _both_directions(pair: Sequence[str], zones: Sequence[str]) -> tuple[Border, Border]:
    text, names = ":".join(pair), [zone_name(name, zones) for name in pair]
    if names[0] == names[1]:
        raise CaseError(f"--border {text}: both names stand for {names[0]}. Name two zones.")
    for name in names:
        if name not in zones:
            raise CaseError(f"--border {text}: there are no prices for {name}. {_has(zones)}")
    return Border(*names), Border(*reversed(names))


def _has(zones: Sequence[str]) -> str:
    return f"The history has {', '.join(zones)}."


def _finest_minutes(prices: _History) -> int:
    return gcd(60, *{instant.minute for row in prices for instant in (row.start, row.end)})


def _days(prices: _History, first_day: date | None, last_day: date | None) -> tuple[date, date]:
    begins = local_day(min(row.start for row in prices))
    ends = local_day(max(row.end for row in prices) - timedelta.resolution)
    first, last = max(first_day or begins, begins + DAY), min(last_day or ends, ends)
    if last < first:
        raise CaseError(
            f"The prices run from {begins} to {ends}, which leaves no day to test: each needs its own "
            "prices and an earlier day's. Choose other days, or give a longer history."
        )
    return first, last


@dataclass(frozen=True, slots=True)
class _ScoreRow:
    """Empty zones stand for all border directions, an empty month for all months."""

    from_zone: str | None
    to_zone: str | None
    month: str | None
    technique: str
    mtus: int
    rmse: Fine
    mae: Fine
    bias: Fine
    best_technique: str


def _write_report(report: Backtest, period: Period, folder: Path, warnings: Sequence[str]) -> None:
    from czca.dashboard.backtest_report import backtest_report

    groups: tuple[list[tuple[Border | None, str | None]], ...] = (
        [(border, None) for border in report.borders],
        [(None, month) for month in report.months],
        [*sorted(report.by_border_and_month)],
        [(None, None)],
    )
    files = {
        name: table_text(_ScoreRow, (row for key in keys for row in _rows(report, *key)))
        for name, keys in zip(_FILES, groups, strict=True)
    }
    write_folder(
        folder, {_CHARTS: backtest_report(report, period, warnings), **files}, replacing=(_CHARTS, *_FILES)
    )


def _rows(report: Backtest, border: Border | None, month: str | None) -> Iterator[_ScoreRow]:
    scores = report.scores(border, month)
    from_zone, to_zone = border or (None, None)
    for technique, score in scores.items():
        rmse, mae, bias = map(to_fine, (score.rmse, score.mae, score.bias))
        yield _ScoreRow(
            from_zone, to_zone, month, technique, score.mtus, rmse, mae, bias, best_technique(scores)
        )


def _print_report(report: Backtest, period: Period, actual: str) -> None:
    """The figures go to stdout, the days that were left out to stderr."""
    scores = report.scores()
    best, default = best_technique(scores), scores[DEFAULT_TECHNIQUE]
    say(f"Forecast less actual {actual} in EUR/MWh, {period.days[0]} to {period.days[-1]}")
    say(f"{default.mtus:,} MTUs of {period.mtu_minutes} minutes over {len(report.borders)} directions\n")
    table = figure_table("Technique", "RMSE", "MAE", "Bias")
    for technique, score in scores.items():
        table.add_row(technique, *_figures(score))
    console().print(table)
    say(f"\nThe default, {DEFAULT_TECHNIQUE}, beside the technique with the lowest RMSE:\n")
    _print_groups("Direction", {str(border): report.scores(border=border) for border in report.borders})
    _print_groups("Month", {month: report.scores(month=month) for month in report.months})
    if best == DEFAULT_TECHNIQUE:
        say(f"No technique did better than {DEFAULT_TECHNIQUE}.")
    else:
        gain = 1 - scores[best].rmse / default.rmse
        say(f"{best} did best: its RMSE is {gain:.1%} below {DEFAULT_TECHNIQUE}'s.")
    warn(*_left_out(report))


def _left_out(report: Backtest) -> Iterator[str]:
    for border, days in report.days_left_out.items():
        named = ", ".join(map(str, days[:_NAMED_DAYS]))
        more = f" and {len(days) - _NAMED_DAYS:,} more days" if len(days) > _NAMED_DAYS else ""
        yield f"{border}: left out for want of prices, their own or earlier ones: {named}{more}."


def _print_groups(heading: str, groups: Mapping[str, Mapping[str, Score]]) -> None:
    table = figure_table(heading, "RMSE", "MAE", "Bias", "Best", "Its RMSE")
    for name, scores in groups.items():
        best = best_technique(scores)
        table.add_row(harmless(name), *_figures(scores[DEFAULT_TECHNIQUE]), best, _figures(scores[best])[0])
    console().print(table)
    say("")


def _figures(score: Score) -> list[str]:
    return [f"{to_cents(value):,}" for value in (score.rmse, score.mae, score.bias)]
