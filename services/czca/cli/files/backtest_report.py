"""A backtest on the terminal and as CSV files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from czca.cli.terminal import console, figure_table, harmless, say, warn
from czca.formats.folders import contents, write_folder
from czca.formats.tables.writer import table_text
from czca.market.amounts import Fine, to_cents, to_fine
from czca.market.case import CaseError
from czca.market.forecast.backtest import DEFAULT_TECHNIQUE, Backtest, Score, best_technique
from czca.market.periods import Period
from czca.market.products import Border

FILES = ("by_border.csv", "by_month.csv", "by_border_and_month.csv", "overall.csv")
CHARTS = "charts.html"
_NAMED_DAYS = 3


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


def check_destination(folder: Path) -> None:
    if contents(folder) - {*FILES, CHARTS}:
        raise CaseError(f"{folder}: it holds other files. Choose a new folder, or an earlier backtest's.")


def write_report(report: Backtest, period: Period, folder: Path) -> None:
    from czca.dashboard.studies import backtest_report

    groups: tuple[list[tuple[Border | None, str | None]], ...] = (
        [(border, None) for border in report.borders],
        [(None, month) for month in report.months],
        [*sorted(report.by_border_and_month)],
        [(None, None)],
    )
    files = {
        name: table_text(_ScoreRow, (row for key in keys for row in _rows(report, *key)))
        for name, keys in zip(FILES, groups, strict=True)
    }
    write_folder(folder, {CHARTS: backtest_report(report, period), **files}, replacing=(CHARTS, *FILES))


def _rows(report: Backtest, border: Border | None, month: str | None) -> Iterator[_ScoreRow]:
    scores = report.scores(border, month)
    from_zone, to_zone = border or (None, None)
    for technique, score in scores.items():
        rmse, mae, bias = map(to_fine, (score.rmse, score.mae, score.bias))
        yield _ScoreRow(
            from_zone, to_zone, month, technique, score.mtus, rmse, mae, bias, best_technique(scores)
        )


def print_report(report: Backtest, period: Period) -> None:
    """The figures go to stdout, the days that were left out to stderr."""
    scores = report.scores()
    best, default = best_technique(scores), scores[DEFAULT_TECHNIQUE]
    say(f"Forecast less actual spread in EUR/MWh, {period.days[0]} to {period.days[-1]}")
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
    for border, days in report.days_left_out.items():
        named = ", ".join(map(str, days[:_NAMED_DAYS]))
        more = f" and {len(days) - _NAMED_DAYS:,} more days" if len(days) > _NAMED_DAYS else ""
        warn(f"{border}: left out for want of prices, their own or earlier ones: {named}{more}.")


def _print_groups(heading: str, groups: Mapping[str, Mapping[str, Score]]) -> None:
    table = figure_table(heading, "RMSE", "MAE", "Bias", "Best", "Its RMSE")
    for name, scores in groups.items():
        best = best_technique(scores)
        table.add_row(harmless(name), *_figures(scores[DEFAULT_TECHNIQUE]), best, _figure(scores[best].rmse))
    console().print(table)
    say("")


def _figures(score: Score) -> list[str]:
    return [_figure(value) for value in (score.rmse, score.mae, score.bias)]


def _figure(value: Decimal) -> str:
    return f"{to_cents(value):,}"
