"""A case folder for a study. The large tables wait on the disk by day, so a year needs a month's memory."""

import os
import pickle
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, TypeVar

from czca.formats.any_file import joined, read_each
from czca.formats.cases.assembly import assembled, sorted_out, violations
from czca.formats.cases.folder import opened, readers_of
from czca.formats.entsoe.bid_documents import BidDocument, standing_bids
from czca.formats.pieces import in_pieces
from czca.formats.problems import Problems, Source
from czca.formats.tables.reader import Table
from czca.market.case import Case
from czca.market.forecast.clock import rows_of_days
from czca.market.inputs.registry import BY_NAME, InputTable
from czca.market.rules.rulebook_checks import is_run_of_days
from czca.studies.comparison.inputs import StudyInputs

T = TypeVar("T")
_LARGE = ("bids", "reference_bids", "energy_orders", "network_elements")


@contextmanager
def read_study(folder: Path) -> Iterator[StudyInputs]:
    """Every row is checked before anything is cleared. Raises CaseError."""
    problems = Problems()
    case, files = opened(folder, problems, one_auction=False)
    readers = readers_of(files, case, problems)
    if not is_run_of_days(case.rules, case.period):
        yield StudyInputs(assembled(case, readers, problems))
        return
    with TemporaryFile() as file:
        keep = partial(_keep, file)
        by_day: dict[tuple[str, date], list[Callable[[], Table[Any]]]] = defaultdict(list)
        for name in (each for each in _LARGE if readers.pop(each, None)):
            for spec, table in _pieces(BY_NAME[name], files, case, problems):
                for day, indexes in rows_of_days(table.columns):
                    by_day[spec.name, day].append(keep(table.take(indexes)))
        inputs = StudyInputs(assembled(case, readers, problems), keep)
        for (name, _), pieces in sorted(by_day.items()):
            table = joined([get() for get in pieces], BY_NAME[name].row_type, complete=True)
            table.report(violations(BY_NAME[name], table.content, case), problems)
            inputs.add(name, table.columns)
        problems.raise_if_any()
        yield inputs


def _pieces(
    spec: InputTable, files: Mapping[str, Sequence[Path]], case: Case, problems: Problems
) -> Iterator[tuple[InputTable, Table[Any]]]:
    zones, documents = case.rules.zones, []
    source = Source("", problems, zones, case.period.days, bool(case.rules.parties.shared_zones))

    def tables() -> Iterator[Table[Any]]:
        for read in read_each(
            files[spec.name],
            spec.row_type,
            source,
            files,
            partial(in_pieces, row_type=spec.row_type, zones=zones),
        ):
            if isinstance(read, BidDocument):
                documents.append(read)
            else:
                yield read
        yield from standing_bids(documents, (), None, problems)

    for table in tables():
        yield from (
            each
            for each in sorted_out(spec, table, case, problems, "reference_bids" in files)
            if each[1].lines
        )


def _keep(file: IO[bytes], value: T) -> Callable[[], T]:
    """The file has no name, so nobody else can write what is unpickled from it."""
    place = file.seek(0, os.SEEK_END)
    pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)

    def get() -> T:
        file.seek(place)
        kept: T = pickle.load(file)
        return kept

    return get
