"""The files' checks, for a case that a program has made or changed."""

from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

from czca.formats.cases.assembly import is_checked, violations
from czca.formats.field_types import FieldType, fields_of, member_of
from czca.formats.problems import Problems
from czca.formats.tables.numbers import NumberReader
from czca.market.case import Case, CaseError
from czca.market.columns import Column, Columns, columns_of, replaced
from czca.market.inputs.registry import CASE_TABLES, InputTable
from czca.market.periods import local_text
from czca.market.rules.rulebook_checks import is_run_of_days, rulebook_violations
from czca.market.value_checks import quoted

_NUMBERS = NumberReader((), None)


def checked(case: Case, *, one_auction: bool) -> Case:
    """With floats as exact numbers and times in UTC. Raises CaseError."""
    if not is_checked(case):
        parts = {}
        for field in (
            each for each in fields_of(Case) if each.name in ("rules", "period", "gate_closure", "seed")
        ):
            try:
                parts[field.name] = _exact(getattr(case, field.name), field.type)
            except ValueError as error:
                raise CaseError(f"{field.name}: {error}") from None
        case = replaced(case, **parts)
        _check_rules(case, one_auction=one_auction)
        problems = Problems()
        tables = {spec.name: _exact_rows(spec, columns_of(case, spec.name), problems) for spec in CASE_TABLES}
        problems.raise_if_any()
        for spec in CASE_TABLES:
            for index, field_name, reason in violations(spec, tables[spec.name], case):
                problems.add(f"{spec.name}[{index}]", None, field_name, reason)
        problems.raise_if_any()
        return replaced(case, **tables)
    _check_rules(case, one_auction=one_auction)
    return case


def _check_rules(case: Case, *, one_auction: bool) -> None:
    period = case.period
    is_study = not one_auction and period.end > period.start and is_run_of_days(case.rules, period)
    if found := rulebook_violations(case.rules, period.on(period.days[0]) if is_study else period):
        raise CaseError(*found)
    if case.gate_closure > period.start:
        raise CaseError(f"gate_closure: the gate must close before delivery, {local_text(period.start)}.")


def _exact_rows(spec: InputTable, rows: Columns[Any], problems: Problems) -> Columns[Any]:
    if not all(isinstance(row, spec.row_type) for row in rows.given_rows):
        raise CaseError(
            f"{spec.name}: it must be rows of {spec.row_type.__name__}. For a frame, use Case.from_frames."
        )
    columns = {}
    for field in fields_of(spec.row_type):
        column, values = rows.column(field.name), []
        for code, value in enumerate(column.values):
            try:
                values.append(_exact(value, field.type))
            except ValueError as error:
                values.append(None)
                problems.add(f"{spec.name}[{np.argmax(column.codes == code)}]", None, field.name, str(error))
        columns[field.name] = Column(values, column.codes).map(lambda value: value)
    return Columns(spec.row_type, columns)


def _exact(value: Any, kind: FieldType) -> Any:
    """Raises ValueError."""
    base = kind.base
    if value is None and kind.nullable:
        return None
    if kind.item and base is Mapping and isinstance(value, Mapping):
        return {key: _exact(each, kind.item) for key, each in value.items()}
    if kind.item and isinstance(value, tuple | list):
        return tuple(_exact(each, kind.item) for each in value)
    if is_dataclass(base) and type(value) is base:
        return replace(
            value, **{f.name: _named(f.name, getattr(value, f.name), f.type) for f in fields_of(type(value))}
        )
    if base in (int, Decimal) and isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = Decimal(f"{value:.15g}" if isinstance(value, float) else str(value))
        return base(_NUMBERS.decimal(number, 0 if base is int else kind.places))
    if base is datetime and isinstance(value, datetime):
        if value.utcoffset() is None:
            raise ValueError(f"{value.isoformat()} has no UTC offset. Add one.")
        return datetime.fromtimestamp(value.timestamp(), UTC)
    if not kind.item and issubclass(base, Enum):
        return member_of(base, value)
    if not kind.item and isinstance(value, base):
        return value
    raise ValueError(f"{quoted(value)} is a {type(value).__name__}, not a {base.__name__}.")


def _named(name: str, value: Any, kind: FieldType) -> Any:
    try:
        return _exact(value, kind)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
