"""A case folder: one auction as files."""

import os
from collections.abc import Callable, Mapping, Sequence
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
from czca.market.columns import columns_of, replaced
from czca.market.firmness.events import CzcEvent
from czca.market.inputs.registry import CASE_TABLES, TABLES
from czca.market.periods import Period

_SOURCES: Mapping[str, Callable[[Case, Table[Any], bool, Problems], Case]] = {
    "unit_offers": with_converted_offers,
    "capacity_history": with_yearly_bases,
}
"""How the tables that are not on Case change it, given whether they passed their check."""
_NAMES = (*(table.name for table in TABLES), "published")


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
    for spec in TABLES:
        if spec.name in files and spec.check:
            table, before = read(files[spec.name], spec.row_type, most_rows=spec.most_rows), problems.count
            table.report(spec.check(table.content, case.rules, case.period), problems)
            if spec.on_case:
                case = replaced(case, **{spec.name: table.content})
            else:
                case = _SOURCES[spec.name](case, table, problems.count == before, problems)
    problems.raise_if_any()
    return replaced(case, warnings=(*case.warnings, *problems.warnings))


def read_czc_events(path: Path, case: Case, problems: Problems) -> Table[CzcEvent]:
    """Of the case folder at `path`. Whether a row makes sense is for the ledger to say."""
    folder = path if path.is_dir() else path.parent
    found = find_tables(folder, Problems()).get("czc_events")  # Reading the case has reported on the folder.
    if found is None:
        return Table("czc_events.csv", (), (), complete=True)
    return read_rows(found, CzcEvent, problems, rules=case.rules, period=case.period)


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Write a case in the clean form, into a new or empty folder. It reads back equal."""
    folder = Path(path)
    if contents(folder):
        raise CaseError(f"{folder}: the folder is not empty. Choose a new one.")
    tables = {
        spec.file: table_text(spec.row_type, columns_of(case, spec.name))
        for spec in CASE_TABLES
        if spec.required or columns_of(case, spec.name)
    }
    write_folder(folder, tables | {SETTINGS: settings_text(case)})


def find_tables(folder: Path, problems: Problems, period: Period | None = None) -> dict[str, list[Path]]:
    """The files of each table in the folder, by the table's clean name."""
    return files_by_table(folder, _NAMES, period, problems)


def _report_unreadable_cells(files: Mapping[str, Sequence[Path]], problems: Problems) -> None:
    """What can be said of the tables without a rule book."""
    for spec in CASE_TABLES:
        if spec.name in files:
            read_rows(files[spec.name], spec.row_type, problems, most_rows=spec.most_rows)
