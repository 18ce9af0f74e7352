"""A comparison as files: the table, the CZC by border direction, and the notes that belong with them."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path

from czca.formats.folders import contents, write_folder
from czca.formats.tables.writer import table_text
from czca.market.amounts import Euros, Fine
from czca.market.case import CaseError
from czca.market.result import Status
from czca.studies.comparison.outcome import Comparison, Scenario, Yardstick

FILES = ("notes.txt", "by_border.csv", "charts.html", "comparison.csv")
NO_EXCHANGE = "no_exchange"

_JUDGED_AT = {
    Yardstick.ORDERS: "the actual day-ahead orders",
    Yardstick.PRICES: "the actual day-ahead prices",
    Yardstick.FORECAST: "the FORECAST energy values",
}


@dataclass(frozen=True, slots=True)
class _Row:
    method: str
    share: Fine
    cost: Euros
    benefit: Euros
    avoided_shortfall: Euros
    czc_mwh: Fine
    forecast_error: Euros | None
    forecast_error_shortfall: Euros | None
    bid_cost: Euros
    energy_cost: Euros
    shortfall_cost: Euros
    status: Status
    unproven: Euros
    judged_at: Yardstick


@dataclass(frozen=True, slots=True)
class _BorderRow:
    method: str
    share: Fine
    from_zone: str
    to_zone: str
    czc_mwh: Fine
    peak_mw: int


def check_destination(folder: Path) -> None:
    found = contents(folder)
    if found - set(FILES) or (found and "comparison.csv" not in found):
        raise CaseError(f"{folder}: it holds other files. Choose a new folder, or an earlier comparison's.")


def write_comparison(comparison: Comparison, charts_html: str, folder: Path) -> None:
    check_destination(folder)
    scenarios = (comparison.no_exchange, *comparison.scenarios)
    notes = (heading(comparison), *remarks(comparison), *(f"Warning: {w}" for w in comparison.warnings))
    borders = (
        _BorderRow(row.method or NO_EXCHANGE, row.share, use.from_zone, use.to_zone, use.czc_mwh, use.peak_mw)
        for row in scenarios
        for use in row.borders
    )
    texts = (
        "".join(f"{line}\n" for line in notes),
        table_text(_BorderRow, borders),
        charts_html,
        table_text(_Row, (_row(scenario, comparison.yardstick) for scenario in scenarios)),
    )
    write_folder(folder, dict(zip(FILES, texts, strict=True)), replacing=FILES)


def heading(comparison: Comparison) -> str:
    days = comparison.period.days
    when = f"{days[0]} to {days[-1]}" if len(days) > 1 else str(days[0])
    return f"{comparison.name}, {when}: in EUR, judged at {_JUDGED_AT[comparison.yardstick]}"


def remarks(comparison: Comparison) -> Iterator[str]:
    yield from (f"Left out: {row.method}. {row.reason}" for row in comparison.left_out)
    yield from (f"Note: {note}" for note in comparison.notes)


def _row(scenario: Scenario, yardstick: Yardstick) -> _Row:
    figures = {field.name: getattr(scenario, field.name) for field in fields(_Row)[1:-1]}
    return _Row(method=scenario.method or NO_EXCHANGE, judged_at=yardstick, **figures)
