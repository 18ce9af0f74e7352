"""A case folder: one auction as files."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from czca.formats.any_file import read_rows
from czca.formats.cases.files import files_by_table, settings_file
from czca.formats.cases.listing import SETTINGS
from czca.formats.cases.settings import read_settings, settings_text
from czca.formats.cases.sources import with_converted_offers, with_yearly_bases
from czca.formats.folders import contents, write_folder
from czca.formats.problems import Problems
from czca.formats.tables.reader import Table, no_collection
from czca.formats.tables.writer import table_text
from czca.market.case import Case, CaseError
from czca.market.inputs.bids import Bid
from czca.market.inputs.checks import (
    MAX_BIDS,
    RowViolation,
    bid_violations,
    reference_bid_violations,
    row_violations,
)
from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.rows import (
    Capacity,
    DayAheadPrice,
    Demand,
    EnergyOrder,
    EnergyValue,
    HeldCzc,
    NetworkElement,
    ProductLimit,
)
from czca.market.periods import Period
from czca.market.rules.rulebook import RuleBook


@dataclass(frozen=True, slots=True)
class _CaseTable:
    row_type: type
    violations: Callable[[Sequence[Any], RuleBook, Period], Iterable[RowViolation]] = row_violations
    required: bool = False
    most_rows: int | None = None


_TABLES = {
    "bids": _CaseTable(Bid, bid_violations, required=True, most_rows=MAX_BIDS),
    "demand": _CaseTable(Demand, required=True),
    "capacity": _CaseTable(Capacity, required=True),
    "sharing": _CaseTable(ProductLimit),
    "exchange_limits": _CaseTable(ProductLimit),
    "energy_values": _CaseTable(EnergyValue),
    "day_ahead_prices": _CaseTable(DayAheadPrice),
    "network_elements": _CaseTable(NetworkElement),
    "energy_orders": _CaseTable(EnergyOrder),
    "reference_bids": _CaseTable(Bid, reference_bid_violations),
    "held_czc": _CaseTable(HeldCzc),
    "first_step_demand": _CaseTable(Demand),
}
"""Each is a file of the folder and a field of Case."""

_SOURCES: Mapping[str, tuple[type, Callable[[Case, Table[Any], Problems], Case]]] = {
    "unit_offers": (UnitOffer, with_converted_offers),
    "capacity_history": (Capacity, with_yearly_bases),
}
_NOT_FOR_CLEARING = ("czc_events", "published")


@no_collection()
def read_case(path: str | os.PathLike[str]) -> Case:
    """Read and check a case folder. Raises CaseError, with all its problems up to a limit."""
    folder, problems = Path(path), Problems()
    if folder.name == SETTINGS and folder.is_file():
        folder = folder.parent
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise CaseError(f"{folder}: there is no such folder. A case is a folder with {SETTINGS} and tables.")
    case, settings = None, settings_file(folder)
    if not settings.exists() and (folder / "summary.json").exists():
        raise CaseError(f"{folder}: it is a result, not a case. Name the folder with {SETTINGS} here.")
    with problems.gathering():
        case = read_settings(settings, problems)
    files = find_tables(folder, problems, case.period if case else None)
    if case is None:
        if settings.exists():
            _report_unreadable_cells(files, problems)
        problems.raise_if_any()
    assert case is not None
    read: Callable[..., Table[Any]] = partial(
        read_rows, problems=problems, rules=case.rules, period=case.period, case_tables=files
    )
    rows: dict[str, Any] = {}
    for name, spec in _TABLES.items():
        if name in files:
            table = read(files[name], spec.row_type, most_rows=spec.most_rows)
            table.report(spec.violations(table.rows, case.rules, case.period), problems)
            rows[name] = table.rows
    case = replace(case, **rows)
    for name, (row_type, apply) in _SOURCES.items():
        if name in files:
            case = apply(case, read(files[name], row_type), problems)
    problems.raise_if_any()
    return replace(case, warnings=(*case.warnings, *problems.warnings))


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Write a case in the clean form, into a new or empty folder. It reads back equal."""
    folder = Path(path)
    if contents(folder):
        raise CaseError(f"{folder}: the folder is not empty. Choose a new one.")
    tables = {
        f"{name}.csv": table_text(spec.row_type, getattr(case, name))
        for name, spec in _TABLES.items()
        if spec.required or getattr(case, name)
    }
    write_folder(folder, tables | {SETTINGS: settings_text(case)})


def find_tables(folder: Path, problems: Problems, period: Period | None = None) -> dict[str, list[Path]]:
    """The files of each table in the folder, by the table's clean name."""
    return files_by_table(folder, (*_TABLES, *_SOURCES, *_NOT_FOR_CLEARING), period, problems)


def _report_unreadable_cells(files: Mapping[str, Sequence[Path]], problems: Problems) -> None:
    """What can be said of the tables without a rule book."""
    for name, spec in _TABLES.items():
        if name in files:
            read_rows(files[name], spec.row_type, problems, most_rows=spec.most_rows)
