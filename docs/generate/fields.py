"""Keys of TOML files and columns of tables. Both are the fields of dataclasses."""

import ast
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from itertools import pairwise

from czca.formats.cases.actions import Step
from czca.formats.cases.cooperation_files import CooperationKeys
from czca.formats.cases.settings import AuctionKeys
from czca.formats.field_types import Field, FieldType, fields_of
from czca.formats.results import comparison_tables
from czca.formats.results.czc_values import CZC_VALUES, CzcValue
from czca.formats.results.folder import SUMMARY, Summary
from czca.formats.results.tables import LEDGER, ROW_TYPES, SETTLEMENT, LedgerRow, SettlementRow
from czca.market.inputs.registry import ACTION_TABLES, TABLES, send_kinds
from czca.market.result import Reason
from czca.market.rules.rulebook import RuleBook
from docs.generate.text import class_doc, codes, field_doc, table

_TYPES = {str: "text", int: "whole number", bool: "`true`, `false`", date: "date", datetime: "time"}


def rule_book() -> Iterator[str]:
    seen: dict[type, str] = {}
    for heading, cls in (
        ("Keys of every rule book", RuleBook),
        ("Keys of a case only", AuctionKeys),
        ("Keys of a cooperation only", CooperationKeys),
    ):
        yield f"## {heading}"
        yield from _keys(cls, "", seen)


def _keys(cls: type, prefix: str, seen: dict[type, str]) -> Iterator[str]:
    """A class that stands in several places is spelt out at the first."""
    rows, nested = [], []
    for field in fields_of(cls):
        key, kind, meaning = prefix + field.name, _type(field.type), field_doc(cls, field.name)
        if is_dataclass(inner := (field.type.item or field.type).base):
            if inner not in seen:
                seen[inner] = key
                nested.append((inner, f"[[{key}]]" if field.type.item else f"[{key}]"))
            kind = f"[{kind}](#{seen[inner].replace('.', '')})"
            meaning = meaning or class_doc(inner)
        rows.append((f"`{key}`", kind, _default(field), meaning))
    yield table(("Key", "Type", "Default", "Meaning"), rows)
    for inner, header in nested:
        yield f"### `{header}`"
        yield from _keys(inner, f"{seen[inner]}.", seen)


def input_tables() -> Iterator[str]:
    first_with: dict[type, str] = {}
    for each in (*TABLES, *ACTION_TABLES):
        kinds = [
            f"`czca send {kind}` (as `{sent.message}`)"
            for kind, (sent_table, sent) in send_kinds().items()
            if sent_table is each
        ]
        live = f"A live service takes it by {' or '.join(kinds)}." if kinds else "It exists only as a file."
        yield f"### {each.file}"
        need = "No table of a case" if each in ACTION_TABLES else "Required" if each.required else "Optional"
        yield f"{each.description} {need}. {live}"
        if (first := first_with.setdefault(each.row_type, each.file)) != each.file:
            yield f"It has the columns of [{first}](#{first.replace('.', '')})."
            continue
        rows = (
            (f"`{field.name}`", _type(field.type), _default(field), field_doc(each.row_type, field.name))
            for field in fields_of(each.row_type)
        )
        yield table(("Column", "Type", "Default", "Meaning"), rows)


def steps() -> Iterator[str]:
    return _keys(Step, "", {})


def _written_tables(row_types: Mapping[str, type]) -> Iterator[str]:
    for file, cls in row_types.items():
        yield f"### {file}"
        if doc := class_doc(cls):
            yield doc
        rows = ((f"`{each.name}`", _type(each.type), field_doc(cls, each.name)) for each in fields_of(cls))
        yield table(("Name", "Type", "Meaning"), rows)


def study_tables() -> Iterator[str]:
    return _written_tables({f"{name}.csv": cls for name, cls in comparison_tables.ROW_TYPES.items()})


def result_tables() -> Iterator[str]:
    more = {CZC_VALUES: CzcValue, LEDGER: LedgerRow, SETTLEMENT: SettlementRow, SUMMARY: Summary}
    yield from _written_tables(ROW_TYPES | more)
    yield "### Why a bid was not accepted in full"
    yield table(("`reason`", "Meaning"), _members(Reason))
    yield "The column `cause` [says more](../explanation/causes.md)."


def _members(cls: type[Enum]) -> Iterator[tuple[str, str]]:
    for pair in pairwise(ast.parse(inspect.getsource(cls)).body[0].body):
        match pair:
            case ast.Assign(value=ast.Constant(value)), ast.Expr(ast.Constant(doc)):
                yield f"`{value}`", doc


def _type(kind: FieldType) -> str:
    if kind.base is Mapping:
        return f"{_type(kind.item)} for each zone"
    if kind.item:
        return "list of tables" if is_dataclass(kind.item.base) else f"list of {_type(kind.item)}"
    if is_dataclass(kind.base):
        return "table"
    if issubclass(kind.base, Enum):
        return codes(kind.base)
    if kind.base is Decimal:
        return f"number, {kind.places} decimals"
    return _TYPES[kind.base]


def _default(field: Field) -> str:
    if field.required:
        return "may be empty" if field.type.nullable else "required"
    if field.default in (None, ()) or is_dataclass(field.default):
        return ""
    if isinstance(field.default, tuple):
        return codes(field.default)
    return f"`{str(field.default).lower() if isinstance(field.default, bool) else field.default}`"
