"""czc_events.csv: what is reported about a case's CZC after its auction."""

from pathlib import Path

from czca.formats.any_file import read_rows
from czca.formats.cases.folder import find_tables
from czca.formats.problems import Problems
from czca.formats.tables.reader import Table
from czca.market.case import Case
from czca.market.firmness.events import CzcEvent


def read_czc_events(path: Path, case: Case, problems: Problems) -> Table[CzcEvent]:
    """Of the case folder at `path`. Whether a row makes sense is for the ledger to say."""
    folder = path if path.is_dir() else path.parent
    found = find_tables(folder, Problems()).get("czc_events")  # Reading the case has reported on the folder.
    if found is None:
        return Table("czc_events.csv", (), (), complete=True)
    return read_rows(found, CzcEvent, problems, rules=case.rules, period=case.period)
