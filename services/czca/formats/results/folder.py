"""A result folder: written whole or not at all, and read back equal."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from czca.formats.field_types import fields_of
from czca.formats.folders import STAGING_PREFIX, contents, recover, write_folder
from czca.formats.problems import Problems, placed
from czca.formats.results.tables import (
    OFFERED,
    ROW_TYPES,
    BidRow,
    File,
    bid_rows,
    in_order,
    recast,
    result_rows,
    with_returns,
    zone_rows,
)
from czca.formats.tables.reader import Table, read_table
from czca.formats.tables.writer import table_text
from czca.formats.text_files import decode, file_error, read_bytes
from czca.formats.trees import Number, from_tree, json_text, key_text, to_tree
from czca.market.amounts import CENT, MILLIONTH, ZERO, Euros, Fine, to_cents, to_fine
from czca.market.case import Case, CaseError
from czca.market.columns import Column, Columns, columns_of, matches
from czca.market.forecast.outcome import ForecastBasis
from czca.market.inputs.bids import Bid
from czca.market.inputs.zone_demand import zone_demand
from czca.market.result import (
    Allocation,
    BidResult,
    DayAheadResult,
    ProvisionalAllocation,
    Result,
    Status,
    ZoneResult,
    bids_of,
    with_bids,
)

SUMMARY = "summary.json"
FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """The part of a result that is not a table."""

    format_version: int = FORMAT_VERSION
    status: Status
    cost: Euros
    lower_bound: Euros | None
    gap: Fine | None = None
    bid_cost: Euros | None = None
    shortfall_cost: Euros | None = None
    energy_cost: Euros | None = None
    balancing_cost: Euros | None = None
    """The cost without the day-ahead surplus."""
    day_ahead_surplus: Euros | None = None
    """With order books: what the accepted buyers offer, less what the accepted sellers ask."""
    market_size: Euros | None = None
    """With order books, the gap is a share of this."""
    warnings: tuple[str, ...] = ()
    uncapped_spreads: tuple[datetime, ...] = ()
    tables: tuple[str, ...] | None = None
    """The files that belong to this result, and that the next one may replace."""
    forecasts: tuple[ForecastBasis, ...] = ()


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


class ResultContradiction(CaseError):
    """The files can be read, but a figure does not follow from the others."""


def write_result(
    result: Result, path: str | os.PathLike[str], *, more_tables: Mapping[str, str | bytes] | None = None
) -> None:
    """Write a result folder, or replace the result in one. Other files in it are kept.

    `more_tables` are further files by name, such as `table_text` gives. Raises CaseError if the folder holds
    anything but a result.
    """
    files: dict[str, str | bytes]
    files = {name: table_text(ROW_TYPES[name], rows) for name, rows in result_rows(result).items()}
    files |= more_tables or {}
    summary = recast(
        result,
        Summary,
        format_version=FORMAT_VERSION,
        gap=None if result.gap is None else to_fine(Decimal(result.gap)),
        uncapped_spreads=tuple(sorted(result.uncapped_spreads)),
        tables=tuple(sorted(files)),
        forecasts=tuple(
            sorted(result.forecasts, key=lambda f: (f.from_zone, f.to_zone, f.delivery_day, f.technique))
        ),
    )
    files[SUMMARY] = json_text(to_tree(summary, defaults=True)) + "\n"
    write_folder(Path(path), files, check_destination(path, files))


def add_table(folder: Path, name: str, text: str) -> None:
    """To a result that has been read. Its other files stay as they are, whoever wrote them."""
    tree = json.loads(decode(read_bytes(folder / SUMMARY), SUMMARY, Problems()), parse_float=Number)
    listed = tree.get("tables") or [each for each in ROW_TYPES if (folder / each).exists()]
    summary = json_text(tree | {"tables": sorted({*listed, name})}) + "\n"
    write_folder(folder, {name: text, SUMMARY: summary}, (name, SUMMARY))


def _file_of(folder: Path, name: str) -> Path:
    """A table may be Parquet instead."""
    other = (folder / name).with_suffix(".parquet")
    return other if other.exists() and not (folder / name).exists() else folder / name


def check_destination(path: str | os.PathLike[str], new_files: Iterable[str] = ()) -> set[str]:
    """The files of the earlier result there, if any. Raises CaseError if writing would harm anything else."""
    folder = Path(path)
    present = contents(folder)
    if not present:
        return set()
    summary = read_summary(folder, Problems()) if SUMMARY in present else None
    if summary is None:
        kept = sorted(folder.glob(f"{STAGING_PREFIX}*/earlier/{SUMMARY}"))
        if kept:
            raise CaseError(f"{folder}: a run was killed while writing here. Restore {kept[0].parent} first.")
        raise CaseError(f"{folder}: the folder is not empty, and is not a result. Choose a new or empty one.")
    earlier = present & {SUMMARY, *(ROW_TYPES if summary.tables is None else summary.tables)}
    for name in sorted(present.intersection(new_files) - earlier):
        raise CaseError(f"{folder / name}: it is not part of the result there, and would be lost. Move it.")
    return earlier


def read_result(path: str | os.PathLike[str], case: Case | None = None) -> Result:
    """Read a result folder. Raises CaseError; ResultContradiction if a derived figure is wrong.

    Another program's summary may give the cost without its parts. They are then worked out from `case`.
    """
    folder, problems = Path(path), Problems()
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise CaseError(f"{folder}: there is no such folder. Name one that `czca clear --out` wrote.")
    recover(folder)
    summary = read_summary(folder, problems)
    listed = summary.tables if summary else None
    wanted: set[str] = {File.BIDS, File.ALLOCATIONS, File.ZONES}
    wanted |= {
        name for name in ROW_TYPES if (_file_of(folder, name).exists() if listed is None else name in listed)
    }
    if File.DAY_AHEAD_ZONES in wanted:
        wanted |= {File.DAY_AHEAD_FLOWS, File.ORDERS}
    zones, days = (case.rules.zones, case.period.days) if case else ((), [])
    tables: dict[str, Table[Any]] = {
        name: read_table(_file_of(folder, name), kind, problems, zones, days)
        for name, kind in ROW_TYPES.items()
        if name in wanted
    }
    problems.raise_if_any()
    assert summary is not None
    result = _assemble(summary, {name: in_order(name, table.content) for name, table in tables.items()}, case)
    result = _with_offers(result, tables[File.BIDS], case)
    if contradictions := [*_contradictions(summary, tables, result), *_wrong_additions(tables, result)]:
        raise ResultContradiction(*contradictions)
    return result


def _with_offers(result: Result, table: Table[BidRow], case: Case | None) -> Result:
    if case:
        with suppress(LookupError):  # The verifier will say which bid is unknown.
            return with_bids(result, bids_of(result, columns_of(case, "bids")))
    elif table.lines and not any(None in table.columns.column(name).values for name in OFFERED):
        absent = {f.name: Column.of([f.default] * len(table.lines)) for f in fields_of(Bid) if not f.required}
        return with_bids(
            result, Columns(Bid, absent | {n: table.columns.column(n) for n in ("bid_id", "bsp", *OFFERED)})
        )
    return result


def _wrong_additions(tables: Mapping[str, Table[Any]], result: Result) -> Iterable[str]:
    """The columns that only save a join. An empty cell says nothing."""
    added: dict[str, tuple[Columns[Any], Sequence[str], Sequence[str]]] = {
        File.BIDS: (bid_rows(result), ("bsp", "bid_id"), (*OFFERED, "zone_price")),
        File.ZONES: (zone_rows(result.zones, result.allocations), OFFERED[:4], ("shared_mw",)),
    }
    for file, (right, key, names) in added.items():
        if not (table := tables[file]).lines:
            continue
        rows = table.columns
        own = matches(
            [right.column(n).codes for n in key], [rows.column(n).codes_in(right.column(n)) for n in key]
        )
        for name in names:
            given, due = rows.column(name), right.column(name).take(own)
            is_known = given.where(lambda value: value is not None) & due.where(
                lambda value: value is not None
            )
            for index in np.flatnonzero(is_known & (given.codes_in(due) != due.codes))[:10].tolist():
                yield placed(
                    table.file,
                    table.lines[index],
                    name,
                    f"{given[index]} does not follow from the rest, which gives {due[index]}.",
                )


def _only(row_type: type, rows: Columns[Any]) -> Columns[Any]:
    return Columns(row_type, {field.name: rows.column(field.name) for field in fields_of(row_type)})


def _assemble(summary: Summary, rows: Mapping[str, Columns[Any]], case: Case | None) -> Result:
    provisional = day_ahead = None
    if File.PROVISIONAL in rows:
        provisional = tuple(recast(row, ProvisionalAllocation) for row in rows[File.PROVISIONAL])
    if File.DAY_AHEAD_ZONES in rows:
        parts = (File.DAY_AHEAD_ZONES, File.DAY_AHEAD_FLOWS, File.ORDERS)
        day_ahead = DayAheadResult(*(rows[name] for name in parts))
    bid_cost, shortfall_cost, energy_cost = _cost_parts(summary, rows, case)
    return Result(
        status=summary.status,
        cost=summary.cost,
        lower_bound=summary.lower_bound,
        bid_cost=bid_cost,
        shortfall_cost=shortfall_cost,
        energy_cost=energy_cost,
        bids=_only(BidResult, rows[File.BIDS]),
        allocations=tuple(
            recast(row, Allocation)
            for row in rows[File.ALLOCATIONS]
            if row.exchange_mw or row.sharing_mw or row.congestion_income
        ),
        zones=_only(ZoneResult, rows[File.ZONES]),
        substitutions=tuple(rows.get(File.SUBSTITUTIONS, ())),
        provisional=provisional,
        day_ahead=day_ahead,
        uncapped_spreads=summary.uncapped_spreads,
        forecasts=summary.forecasts,
        warnings=summary.warnings,
        borders=rows.get(File.BORDERS, ()),
        elements=rows.get(File.ELEMENTS, ()),
        order_reserves=tuple(rows.get(File.ORDER_RESERVES, ())),
        day_ahead_surplus=summary.day_ahead_surplus,
        market_size=summary.market_size,
    )


def _cost_parts(
    summary: Summary, rows: Mapping[str, Columns[Any]], case: Case | None
) -> tuple[Decimal, Decimal, Decimal]:
    bid_cost, shortfall_cost, energy_cost = summary.bid_cost, summary.shortfall_cost, summary.energy_cost
    if bid_cost is not None and shortfall_cost is not None and energy_cost is not None:
        return bid_cost, shortfall_cost, energy_cost
    if case is None:
        raise CaseError(f"{SUMMARY}: it lacks bid_cost, shortfall_cost or energy_cost. Give the case too.")
    period = case.period
    accepted_mw = {(row.bsp, row.bid_id): row.accepted_mw for row in rows[File.BIDS]}
    short_mw = {(r.zone, r.product, r.direction, r.start): r.shortfall_mw for r in rows[File.ZONES]}
    bids = (accepted_mw.get(bid.key, 0) * bid.price * len(period.span(bid)) for bid in case.bids)
    shortfalls = (
        short_mw.get((row.zone, row.product, row.direction, period.start_of(mtu)), 0)
        * (case.rules.price_limit if row.price is None else row.price)
        for row in zone_demand(case.demand, case.rules.parties)
        for mtu in period.span(row)
    )
    bid_cost, shortfall_cost = (sum(per_hour, ZERO) * period.mtu_hours for per_hour in (bids, shortfalls))
    rest = summary.cost - bid_cost - shortfall_cost
    # The cost was rounded, so the rest can be a cent off where the allocations give it exactly.
    valued = sum((r.allocated_mw * r.energy_value for r in rows[File.ALLOCATIONS]), ZERO) * period.mtu_hours
    energy_cost = valued if abs(valued - rest) < CENT else rest
    return to_cents(bid_cost), to_cents(shortfall_cost), to_cents(energy_cost)


def _contradictions(summary: Summary, tables: Mapping[str, Table[Any]], result: Result) -> Iterable[str]:
    """A Result does not hold the derived figures, so the verifier never sees them."""
    table = tables[File.ALLOCATIONS]
    for row, line in zip(table.rows, table.lines, strict=True):
        if row.allocated_mw != (total := row.exchange_mw + row.sharing_mw):
            reason = f"{row.allocated_mw} is not exchange_mw + sharing_mw, which is {total}."
            yield placed(table.file, line, "allocated_mw", reason)
    if File.PROVISIONAL in tables:
        table = tables[File.PROVISIONAL]
        rights = with_returns(table.rows, result.allocations)
        for row, line, right in zip(table.rows, table.lines, rights, strict=True):
            if row.returned_mw != right.returned_mw:
                reason = f"{row.returned_mw} is not the provisional less the firm CZC, {right.returned_mw}."
                yield placed(table.file, line, "returned_mw", reason)
    if summary.balancing_cost not in (None, result.balancing_cost):
        reason = (
            f"{summary.balancing_cost} is not cost + day_ahead_surplus, which is {result.balancing_cost}."
        )
        yield placed(SUMMARY, None, "balancing_cost", reason)
    if summary.gap is not None and result.gap is not None:
        size = abs(result.market_size or result.cost)
        slack = MILLIONTH + CENT / max(size, Decimal(1))  # a bound that was rounded to cents
        if abs(summary.gap - Decimal(result.gap)) > slack:
            reason = f"{summary.gap} does not follow from cost and lower_bound, which give {result.gap:.6f}."
            yield placed(SUMMARY, None, "gap", reason)
