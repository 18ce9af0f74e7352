"""A case folder: one auction as files."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from czca.formats.any_file import read_rows
from czca.formats.cases.files import files_by_table, settings_file
from czca.formats.cases.settings import SETTINGS, read_settings, settings_text
from czca.formats.folders import check_empty, write_folder
from czca.formats.problems import Problems
from czca.formats.tables.reader import Table, no_collection
from czca.formats.tables.writer import table_text
from czca.market.case import Case, CaseError
from czca.market.columns import columns_of, replaced
from czca.market.combined_bids import without_orders
from czca.market.firmness.events import CzcEvent
from czca.market.inputs.checks import RowViolation, bid_violations
from czca.market.inputs.conversion import UnitOffer, convert
from czca.market.inputs.registry import CASE_TABLES, TABLES
from czca.market.inputs.rows import Capacity
from czca.market.rules.limits import yearly_basis_mw
from czca.market.rules.rulebook import Coupling
from czca.market.value_checks import quoted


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
    files = files_by_table(folder, case.period if case else None, problems)
    if case is None:
        if settings.exists():
            _report_unreadable_cells(files, problems)
        problems.raise_if_any()
    assert case is not None
    read: Callable[..., Table[Any]] = partial(
        read_rows,
        problems=problems,
        zones=case.rules.zones,
        period=case.period,
        case_tables=files,
        has_shared_zones=bool(case.rules.parties.shared_zones),
    )
    tables = {}
    for spec in TABLES:
        if spec.name in files and spec.check:
            table, before = read(files[spec.name], spec.row_type, most_rows=spec.most_rows), problems.count
            table.report(spec.check(table.content, case.rules, case.period), problems)
            tables[spec.name] = table
            if spec.on_case:
                case = replaced(case, **{spec.name: table.content})
            else:
                case = _SOURCES[spec.name](case, table, problems.count == before, problems)
    problems.raise_if_any()
    if "bids" in tables and case.rules.coupling is Coupling.OWN:
        lost = without_orders(columns_of(case, "bids"), columns_of(case, "energy_orders"), case.period)
        tables["bids"].report((RowViolation(index, "order_id", why) for index, why in lost), problems)
        problems.raise_if_any()
    return replaced(case, warnings=(*case.warnings, *problems.warnings))


def read_czc_events(path: Path, case: Case, problems: Problems) -> Table[CzcEvent]:
    """Of the case folder at `path`. Whether a row makes sense is for the ledger to say."""
    folder = path if path.is_dir() else path.parent
    found = files_by_table(folder, None, Problems()).get("czc_events")  # Reading the case has reported.
    if found is None:
        return Table("czc_events.csv", (), (), complete=True)
    return read_rows(found, CzcEvent, problems, case.rules.zones, case.period)


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Write a case in the clean form, into a new or empty folder. It reads back equal."""
    folder = Path(path)
    check_empty(folder)
    tables = {
        spec.file: table_text(spec.row_type, columns_of(case, spec.name))
        for spec in CASE_TABLES
        if spec.required or columns_of(case, spec.name)
    }
    write_folder(folder, tables | {SETTINGS: settings_text(case)})


def _report_unreadable_cells(files: Mapping[str, Sequence[Path]], problems: Problems) -> None:
    """What can be said of the tables without a rule book."""
    for spec in CASE_TABLES:
        if spec.name in files:
            read_rows(files[spec.name], spec.row_type, problems, most_rows=spec.most_rows)


def _with_converted_offers(case: Case, offers: Table[UnitOffer], is_sound: bool, problems: Problems) -> Case:
    """Add the bids that centrally dispatched units' offers give, and report those that give none."""
    if not is_sound:
        return case
    converted, reports = convert(offers.rows)
    bids = (*case.bids, *converted)
    for index, _, reason in bid_violations(bids, case.rules, case.period):
        if index >= len(case.bids):
            problems.add(offers.file, None, f"as bid {quoted(bids[index].bid_id)}", reason)
    return replaced(case, bids=bids, warnings=(*case.warnings, *reports))


def _with_yearly_bases(case: Case, history: Table[Capacity], is_sound: bool, problems: Problems) -> Case:
    """Give each border direction the previous calendar year's figure, unless the rule book states one."""
    rules = case.rules
    if rules.limit.preset is None:
        problems.warn(history.file, None, "", "it has no effect, since case.toml names no limit.preset.")
    if rules.limit.preset is None or not is_sound or not history.complete:
        return case
    by_border = defaultdict(list)
    for row in history.rows:
        by_border[row.from_zone, row.to_zone].append(row)
    worked_out = {}
    for border, rows in sorted(by_border.items()):
        if rules.border(*border).basis_mw is None:
            try:
                basis_mw = yearly_basis_mw(rules.limit.preset, rows, case.period.days[0].year - 1)
                worked_out[border] = replace(rules.border(*border), basis_mw=basis_mw)
            except CaseError as error:
                problems.add(history.file, None, "", str(error))
    stated = {(border.from_zone, border.to_zone): border for border in rules.borders}
    return replaced(case, rules=replace(rules, borders=tuple((stated | worked_out).values())))


_SOURCES: Mapping[str, Callable[[Case, Table[Any], bool, Problems], Case]] = {
    "unit_offers": _with_converted_offers,
    "capacity_history": _with_yearly_bases,
}
"""How inputs are worked out from the tables that are not on Case, given whether they passed their check."""
