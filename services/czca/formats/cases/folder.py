"""A case folder: an auction, or the days of a study, as files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from czca.formats.any_file import read_rows
from czca.formats.cases.assembly import Reader, assembled
from czca.formats.cases.files import files_by_table, settings_file
from czca.formats.cases.settings import SETTINGS, case_of, settings_text
from czca.formats.folders import check_empty, write_folder
from czca.formats.problems import Problems
from czca.formats.tables.reader import Table
from czca.formats.tables.writer import table_text
from czca.formats.toml_files import TomlFile
from czca.market.case import Case, CaseError
from czca.market.columns import columns_of
from czca.market.firmness.events import CzcEvent
from czca.market.inputs.registry import CASE_TABLES, InputTable
from czca.market.rules.rulebook_checks import is_run_of_days


def read_case(path: str | os.PathLike[str]) -> Case:
    """Read and check a case folder: an auction, or the days of a study.

    Raises CaseError, with all its problems up to a limit.
    """
    return _read(path, one_auction=False)


def read_auction(path: str | os.PathLike[str]) -> Case:
    """The same, but a period that is too long for one auction is an error."""
    return _read(path, one_auction=True)


def _read(path: str | os.PathLike[str], *, one_auction: bool) -> Case:
    problems = Problems()
    case, files = opened(Path(path), problems, one_auction=one_auction)
    return assembled(case, readers_of(files, case, problems), problems)


def opened(folder: Path, problems: Problems, *, one_auction: bool) -> tuple[Case, dict[str, list[Path]]]:
    """The case without its rows, and the files of each table. Raises CaseError for bad settings."""
    if folder.name == SETTINGS and folder.is_file():
        folder = folder.parent
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise CaseError(f"{folder}: there is no such folder. A case is a folder with {SETTINGS} and tables.")
    case, settings = None, settings_file(folder)
    if not settings.exists() and (folder / "summary.json").exists():
        raise CaseError(f"{folder}: it is a result, not a case. Name the folder with {SETTINGS} here.")
    with problems.gathering():
        case = case_of(TomlFile(settings, problems), problems, one_auction=one_auction)
    files = files_by_table(folder, case.period if case else None, problems)
    if case is None:
        if settings.exists():
            _report_unreadable_cells(files, problems)
        problems.raise_if_any()
    assert case is not None
    return case, files


def readers_of(files: Mapping[str, Sequence[Path]], case: Case, problems: Problems) -> dict[str, Reader]:
    def read(spec: InputTable) -> Table[Any]:
        return read_rows(
            files[spec.name],
            spec.row_type,
            problems,
            case.rules.zones,
            case.period,
            most_rows=spec.most_rows,
            case_tables=files,
            has_shared_zones=bool(case.rules.parties.shared_zones),
            is_one_auction=not is_run_of_days(case.rules, case.period),
        )

    return dict.fromkeys(files, read)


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
