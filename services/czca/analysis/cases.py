"""A case from settings and frames. They pass through the files' own readers and checks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import pandas as pd

from czca.formats.any_file import joined, table_of
from czca.formats.cases.assembly import assembled
from czca.formats.cases.settings import case_of
from czca.formats.problems import Problems, Source, closest
from czca.formats.tables.frames import frame_sheet
from czca.formats.tables.reader import Table
from czca.formats.toml_files import Keys
from czca.market.case import Case, CaseError
from czca.market.inputs.registry import TABLES, InputTable
from czca.market.periods import CET
from czca.market.value_checks import quoted

_NAMES = [table.name for table in TABLES if table.check]


def case_from_frames(settings: Mapping[str, Any], frames: Mapping[str, Any]) -> Case:
    problems, given = Problems(), {name: each for name, each in frames.items() if each is not None}
    if not isinstance(settings, Mapping):
        raise CaseError(
            f"settings: it is a {type(settings).__name__}. Give the keys of case.toml as a mapping."
        )
    case = case_of(Keys("settings", _as_in_toml(settings), problems), problems, one_auction=False)
    for name in (each for each in given if each not in _NAMES):
        advice = (
            f"Did you mean {meant}?"
            if (meant := closest(name, _NAMES))
            else f"There are {', '.join(_NAMES)}."
        )
        problems.add(name, None, "", f"there is no such table. {advice}")
    for table in TABLES:
        if (
            table.required
            and table.name not in given
            and not (table.name == "bids" and "unit_offers" in given)
        ):
            problems.add(table.name, None, "", "the table is missing. Add it; an empty frame means no rows.")
    problems.raise_if_any()
    assert case is not None
    source = Source("", problems, case.rules.zones, case.period.days, bool(case.rules.parties.shared_zones))

    def read(spec: InputTable) -> Table[Any]:
        before, tables = problems.count, list[Table[Any]]()
        for name, frame in _parts(spec.name, given[spec.name]):
            with problems.gathering():
                if (sheet := frame_sheet(frame, name)).header or sheet.lines:
                    tables.append(table_of(sheet, replace(source, file=name), spec.row_type))
        return joined(tables, spec.row_type, complete=problems.count == before)

    return assembled(case, dict.fromkeys(given, read), problems)


def _parts(name: str, given: Any) -> Iterator[tuple[str, Any]]:
    """A mapping gives each series its zone or its border, which entsoe-py leaves out."""
    if isinstance(given, Mapping):
        for key, each in given.items():
            heading = " > ".join(map(str, key)) if isinstance(key, tuple) else str(key)
            yield f"{name}[{quoted(heading)}]", each.rename(heading) if isinstance(each, pd.Series) else each
    elif isinstance(given, list | tuple):
        yield from ((f"{name}[{number}]", each) for number, each in enumerate(given))
    else:
        yield name, given


def _as_in_toml(value: Any, key: str = "") -> Any:
    if isinstance(value, Mapping):
        return {str(name): _as_in_toml(each, str(name)) for name, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_as_in_toml(each, key) for each in value]
    if isinstance(value, datetime):
        local = value.astimezone(CET) if value.tzinfo else value
        is_day = key.endswith("_day") and not (local.hour or local.minute)
        return local.date() if is_day else datetime.fromisoformat(value.isoformat())
    if isinstance(value, str | bool):
        return str(value) if isinstance(value, str) else value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else Decimal(f"{value:.15g}")
    return value
