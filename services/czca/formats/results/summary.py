"""summary.json: the part of a result that is not a table."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

from czca.formats.field_types import fields_of
from czca.formats.problems import Problems
from czca.formats.text_files import decode, file_error, read_bytes
from czca.formats.trees import Number, from_tree, key_text, to_tree
from czca.market.amounts import Euros, Fine
from czca.market.forecast.outcome import ForecastBasis
from czca.market.result import Status

SUMMARY = "summary.json"
FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    format_version: int = FORMAT_VERSION
    status: Status
    cost: Euros
    lower_bound: Euros | None
    gap: Fine | None = None
    bid_cost: Euros | None = None
    shortfall_cost: Euros | None = None
    energy_cost: Euros | None = None
    warnings: tuple[str, ...] = ()
    uncapped_spreads: tuple[datetime, ...] = ()
    tables: tuple[str, ...] | None = None
    """The files that belong to this result, and that the next one may replace."""
    forecasts: tuple[ForecastBasis, ...] = ()


def summary_text(summary: Summary) -> str:
    return _json(to_tree(summary, defaults=True), "") + "\n"


def read_summary(folder: Path, problems: Problems) -> Summary | None:
    """None after errors. Keys that other writers have added are let be."""
    with problems.gathering():
        text = decode(read_bytes(folder / SUMMARY), SUMMARY, problems)
        try:
            tree = json.loads(text, parse_float=Decimal, parse_constant=Decimal)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise file_error(SUMMARY, f"it is not valid JSON: {error}.") from None
        if not isinstance(tree, dict):
            raise file_error(SUMMARY, "it must be a JSON object with status, cost, lower_bound and gap.")
        if (version := tree.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise file_error(SUMMARY, f"it has format {version!r}, not {FORMAT_VERSION}. Use a newer czca.")
        own = {f.name: _rounded(tree[f.name], f.type.places) for f in fields_of(Summary) if f.name in tree}
        return from_tree(Summary, own, lambda path, why: problems.add(SUMMARY, None, key_text(path), why))
    return None


def _rounded(value: Any, places: int) -> Any:
    """Other writers give binary floats in full."""
    fits = isinstance(value, Decimal) and value.is_finite() and value.adjusted() < 18
    return round(value, places) if fits else value


def _json(value: Any, indent: str) -> str:
    """The json module cannot write a number that is not a binary float."""
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        entries = (f"{inner}{json.dumps(key)}: {_json(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(inner + _json(item, inner) for item in value) + f"\n{indent}]"
    if isinstance(value, Number):
        return str(value)
    return json.dumps(value.isoformat() if isinstance(value, date | time) else value)
