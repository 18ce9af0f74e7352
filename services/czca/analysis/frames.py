"""Cases, results and comparisons as pandas frames, and as a notebook shows them."""

from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd

from czca.formats.results.comparison_folder import heading, remarks
from czca.formats.results.comparison_tables import comparison_tables
from czca.formats.results.tables import ROW_TYPES, result_rows
from czca.formats.tables.frames import frame_of
from czca.market.case import Case
from czca.market.columns import columns_of
from czca.market.inputs.registry import CASE_TABLES
from czca.market.result import Result
from czca.studies.comparison.findings import finding
from czca.studies.comparison.outcome import Comparison

_MOST_LINES = 10


def case_frames(case: Case) -> dict[str, Any]:
    tables = ((spec, columns_of(case, spec.name)) for spec in CASE_TABLES)
    return {spec.name: frame_of(spec.row_type, rows) for spec, rows in tables if rows or spec.required}


def result_frames(result: Result) -> dict[str, Any]:
    tables = result_rows(result).items()
    return {name.removesuffix(".csv"): frame_of(ROW_TYPES[name], rows) for name, rows in tables}


def comparison_frames(comparison: Comparison) -> dict[str, Any]:
    return {name: frame_of(*table) for name, table in comparison_tables(comparison).items()}


def case_html(case: Case) -> str:
    rules = case.rules
    about = f"{rules.name}: {rules.method}, {case.period.days_text}, in {', '.join(rules.zones)}"
    counts = {spec.name: len(rows) for spec in CASE_TABLES if (rows := columns_of(case, spec.name))}
    return _html([about], pd.DataFrame({"table": list(counts), "rows": list(counts.values())}), case.warnings)


def result_html(result: Result) -> str:
    zones = result_frames(result)["zone_results"].groupby(["zone", "product", "direction"], as_index=False)
    means = zones[["price", "demand_mw", "accepted_mw", "net_import_mw", "shared_mw", "shortfall_mw"]].mean()
    return _html(
        [f"{result.status.capitalize()}: it costs {result.cost:,} EUR. Means over the MTUs:"],
        means,
        result.warnings,
    )


def comparison_html(comparison: Comparison) -> str:
    table = frame_of(*comparison_tables(comparison)["comparison"])
    details = table.loc[:, "forecast_error_shortfall":"judged_at"].columns
    return _html(
        [*finding(comparison), heading(comparison)], table.drop(columns=details), remarks(comparison)
    )


def _html(lead: Iterable[str], table: Any, notes: Iterable[str]) -> str:
    listed = list(notes)
    listed[_MOST_LINES:] = [f"And {len(listed) - _MOST_LINES:,} more."] if len(listed) > _MOST_LINES else []
    above, below = ("".join(f"<p>{escape(line)}</p>" for line in each) for each in (lead, listed))
    return f"{above}{table.to_html(index=False, na_rep='', float_format='{:,.2f}'.format)}{below}"
