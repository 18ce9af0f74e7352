"""The tables that a replay adds to a result folder."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from czca.formats.problems import Problems
from czca.formats.results.tables import recast
from czca.formats.tables.reader import read_table
from czca.formats.tables.writer import table_text
from czca.market.amounts import Euros
from czca.market.case import Case
from czca.market.firmness.entries import Entry, Firmness
from czca.market.result import CzcRow
from czca.market.settlement.lines import Item, Line, netted

LEDGER = "ledger.csv"
SETTLEMENT = "settlement.csv"


@dataclass(frozen=True, slots=True)
class LedgerRow(CzcRow):
    state: Firmness
    allocated_mw: int
    held_mw: int
    used_mw: int
    released_mw: int
    returned_mw: int
    curtailed_mw: int
    taken_up_mw: int
    tso: str


@dataclass(frozen=True, slots=True)
class SettlementRow:
    party: str
    item: Item
    amount: Euros
    subject: str
    detail: str


def delivery_tables(entries: Iterable[Entry], lines: Iterable[Line]) -> dict[str, str]:
    """Of one auction. Adjustments are added to the lines that they correct."""
    ledger = (recast(entry, LedgerRow) for entry in sorted(entries, key=lambda entry: entry.key))
    return {
        LEDGER: table_text(LedgerRow, ledger),
        SETTLEMENT: table_text(SettlementRow, (recast(line, SettlementRow) for line in netted(lines))),
    }


def read_ledger(folder: Path, case: Case) -> tuple[LedgerRow, ...]:
    """Empty if the result has no ledger. Raises CaseError."""
    if not (folder / LEDGER).exists():
        return ()
    problems = Problems()
    table = read_table(
        folder / LEDGER, LedgerRow, problems, zones=case.rules.zones, delivery_days=case.period.days
    )
    problems.raise_if_any()
    return table.rows
