"""A case from its tables, whether they come from files, from frames or from a program's own hands."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from czca.formats.problems import Problems
from czca.formats.tables.reader import Table, no_collection
from czca.market.case import Case, CaseError
from czca.market.columns import Columns, columns_of, replaced
from czca.market.combined_bids import without_orders
from czca.market.forecast.clock import rows_of_days
from czca.market.inputs.binding_constraints import with_uncongested_mtus
from czca.market.inputs.checks import RowViolation, bid_violations
from czca.market.inputs.conversion import UnitOffer, convert
from czca.market.inputs.registry import BY_NAME, TABLES, InputTable
from czca.market.inputs.rows import Capacity
from czca.market.rules.limits import yearly_basis_mw
from czca.market.rules.rulebook import Coupling
from czca.market.rules.rulebook_checks import is_run_of_days
from czca.market.value_checks import quoted
from czca.market.zones import EIC_CODES, ZONE_FIELDS

Reader = Callable[[InputTable], Table[Any]]
_CHECKED = "_is_checked"


@no_collection()
def assembled(case: Case, readers: Mapping[str, Reader], problems: Problems) -> Case:
    """`readers` give the tables that there are. Raises CaseError."""
    tables = {}
    for given in (each for each in TABLES if each.name in readers and each.check):
        for spec, table in sorted_out(
            given, readers[given.name](given), case, problems, "reference_bids" in readers
        ):
            before, tables[spec.name] = problems.count, table
            table.report(violations(spec, table.content, case), problems)
            if spec.on_case:
                case = replaced(case, **{spec.name: table.content})
            else:
                case = _SOURCES[spec.name](case, table, problems.count == before, problems)
            if table.is_download and spec.required and table.complete and not table.lines:
                problems.add(
                    table.file,
                    None,
                    "",
                    f"it has no row of these zones for {case.period.days_text}. Download those.",
                )
    problems.raise_if_any()
    if "bids" in tables and case.rules.coupling is Coupling.OWN:
        lost = without_orders(columns_of(case, "bids"), columns_of(case, "energy_orders"), case.period)
        tables["bids"].report((RowViolation(index, "order_id", why) for index, why in lost), problems)
        problems.raise_if_any()
    case = with_uncongested_mtus(replaced(case, warnings=(*case.warnings, *problems.warnings)))
    vars(case)[_CHECKED] = True
    return case


def is_checked(case: Case) -> bool:
    """A changed copy is not."""
    return _CHECKED in vars(case)


def sorted_out(
    spec: InputTable, table: Table[Any], case: Case, problems: Problems, has_reference_bids: bool
) -> Iterator[tuple[InputTable, Table[Any]]]:
    """A download has more zones and days than a case. A study's bids may too: the earlier are its past."""
    if table.lines and table.is_download and spec.name != "day_ahead_prices":
        table = _of_its_zones(table, case, problems)
    is_study = spec.name == "bids" and is_run_of_days(case.rules, case.period)
    if table.lines and (is_study or (table.is_download and spec.required)):
        is_earlier = table.columns.column("end").where(case.period.start.__ge__)
        is_outside = is_earlier | table.columns.column("start").where(case.period.end.__le__)
        if spec.name == "bids":
            if is_earlier.any() and not has_reference_bids:
                yield BY_NAME["reference_bids"], table.take(np.flatnonzero(is_earlier))
            if (is_outside & (has_reference_bids | ~is_earlier)).any():
                problems.warn(
                    table.file, None, "", f"it has bids outside {case.period.days_text} that are not used."
                )
        table = table.take(np.flatnonzero(~is_outside))
    yield spec, table


def _of_its_zones(table: Table[Any], case: Case, problems: Problems) -> Table[Any]:
    """A name that is no zone at all stays, to be refused."""
    columns = [table.columns.column(name) for name in table.columns.names if name in ZONE_FIELDS]
    others = {zone for column in columns for zone in column.values if zone in EIC_CODES} - {*case.rules.zones}
    if not others:
        return table
    problems.warn(table.file, None, "", f"left out, as not among the zones: {', '.join(sorted(others))}.")
    return table.take(
        np.flatnonzero(~np.logical_or.reduce([each.where(others.__contains__) for each in columns]))
    )


def violations(spec: InputTable, rows: Sequence[Any], case: Case) -> Iterator[RowViolation]:
    """Each day of a study is an auction of its own, so an id may come again on another."""
    assert spec.check is not None
    if not (rows and spec.name == "bids" and is_run_of_days(case.rules, case.period)):
        yield from spec.check(rows, case.rules, case.period)
        return
    table, days = Columns.of(spec.row_type, rows), case.period.days
    for day, indexes in rows_of_days(table):
        found = spec.check(
            table.take(indexes), case.rules, case.period.on(day) if day in days else case.period
        )
        yield from (each._replace(index=int(indexes[each.index])) for each in found)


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
    if len({day.year for day in case.period.days}) > 1 and is_run_of_days(rules, case.period):
        problems.add(
            history.file, None, "", "each calendar year has its own basis. Study the years one by one."
        )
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
