"""Each statement as a CSV file and an Excel workbook. An issued one always gives the same bytes."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any

from czca.formats.results.workbook import Sheet, table_sheets, workbook_of
from czca.formats.tables.writer import table_text
from czca.market.periods import at_local
from czca.market.settlement.statements import Statement, StatementLine

_LONGEST_NAME = 25
"""Two such names fit a file's name even at four bytes a letter."""


@dataclass(frozen=True, slots=True, kw_only=True)
class _Row(StatementLine):
    """Every row names its statement, so that files can be joined and no draft passes for an issued one."""

    region: str
    party: str
    month: str
    kind: str
    number: int | None
    corrects: int | None


def statement_files(statements: Iterable[Statement]) -> Iterator[tuple[str, str | bytes]]:
    for statement in statements:
        heading: dict[str, Any] = {
            "region": statement.region,
            "party": statement.party,
            "month": f"{statement.month:%Y-%m}",
            "kind": statement.kind,
            "number": statement.number,
            "corrects": statement.corrects,
        }
        rows = [
            _Row(**{field.name: getattr(line, field.name) for field in fields(line)} | heading)
            for line in statement.lines
        ]
        summary = [
            *([] if statement.number else [("DRAFT", "Not issued. It has no number, and may still change.")]),
            *heading.items(),
            ("issued_at", statement.issued_at),
            ("lines", len(rows)),
            ("total", statement.total),
            ("unit", "EUR. Positive is received, and negative is paid."),
        ]
        sheets = [Sheet("summary", ["item", "value"], summary), *table_sheets("lines", _Row, rows)]
        name = _name(statement)
        yield f"{name}.csv", table_text(_Row, rows)
        yield f"{name}.xlsx", workbook_of(sheets, statement.issued_at or at_local(statement.month))


def _name(statement: Statement) -> str:
    """The digest keeps apart names that differ only in case, or in what a file's name cannot hold."""
    names = statement.region, statement.party
    region, party = (re.sub(r"[\W_]+", "-", name)[:_LONGEST_NAME].strip("-") for name in names)
    digest = hashlib.sha256(repr(names).encode()).hexdigest()[:6]
    what = f"{statement.kind}-{statement.number}" if statement.number else "draft"
    return f"{statement.month:%Y-%m}_{region}_{party}_{digest}_{what}"
