"""Tables of a case folder that are not inputs themselves, but from which inputs are worked out."""

from collections import defaultdict
from dataclasses import replace

from czca.formats.problems import Problems
from czca.formats.tables.reader import Table
from czca.market.case import Case, CaseError
from czca.market.columns import replaced
from czca.market.inputs.checks import bid_violations
from czca.market.inputs.conversion import UnitOffer, convert
from czca.market.inputs.rows import Capacity
from czca.market.rules.limits import yearly_basis_mw
from czca.market.value_checks import quoted


def with_converted_offers(case: Case, offers: Table[UnitOffer], is_sound: bool, problems: Problems) -> Case:
    """Add the bids that centrally dispatched units' offers give, and report those that give none."""
    if not is_sound:
        return case
    converted, reports = convert(offers.rows)
    bids = (*case.bids, *converted)
    for index, _, reason in bid_violations(bids, case.rules, case.period):
        if index >= len(case.bids):
            problems.add(offers.file, None, f"as bid {quoted(bids[index].bid_id)}", reason)
    return replaced(case, bids=bids, warnings=(*case.warnings, *reports))


def with_yearly_bases(case: Case, history: Table[Capacity], is_sound: bool, problems: Problems) -> Case:
    """Give each border direction the previous calendar year's figure, unless the rule book states one."""
    rules = case.rules
    if rules.limit.preset is None:
        problems.warn(history.file, None, "", "it has no effect, since case.toml names no limit.preset.")
    if rules.limit.preset is None or not is_sound or not history.complete:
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
