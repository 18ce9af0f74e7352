"""A comparison as files: the table, the CZC by border direction, and the notes that belong with them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from czca.formats.folders import contents, write_folder
from czca.formats.results.tables import recast
from czca.formats.tables.writer import table_text
from czca.market.amounts import Euros, Fine
from czca.market.case import CaseError
from czca.market.result import Status
from czca.studies.comparison.outcome import Comparison, Yardstick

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
    rows = (
        recast(row, _Row, method=row.method or NO_EXCHANGE, judged_at=comparison.yardstick)
        for row in scenarios
    )
    borders = (
        recast(use, _BorderRow, method=row.method or NO_EXCHANGE, share=row.share)
        for row in scenarios
        for use in row.borders
    )
    texts = (
        "".join(f"{line}\n" for line in notes),
        table_text(_BorderRow, borders),
        charts_html,
        table_text(_Row, rows),
    )
    write_folder(folder, dict(zip(FILES, texts, strict=True)), replacing=FILES)


def heading(comparison: Comparison) -> str:
    when = comparison.period.days_text
    return f"{comparison.name}, {when}: in EUR, judged at {_JUDGED_AT[comparison.yardstick]}"


def remarks(comparison: Comparison) -> Iterator[str]:
    yield from (f"Left out: {row.method}. {row.reason}" for row in comparison.left_out)
    yield from (f"Note: {note}" for note in comparison.notes)
