"""What keeps a cooperation from being run, alone or beside others."""

from collections.abc import Iterator
from datetime import date

from czca.market.forecast.forecaster import history_days
from czca.market.rules.cooperation import Cooperation
from czca.market.rules.forecast_checks import forecast_violations
from czca.market.rules.limits import PRESET_BASIS
from czca.market.rules.rulebook import RuleBook
from czca.market.rules.rulebook_checks import rulebook_violations
from czca.market.timetable.schedule import timetable_violations
from czca.market.value_checks import MAX_MW, number_violation, quoted, text_violation

SettingViolation = tuple[tuple[str | int, ...], str]
"""The keys that lead to a setting, and the cause."""

LONGEST_NAME = 100
"""The ids of a cooperation's auctions and messages start with it."""
LONGEST_STATEMENT = 10_000
LONGEST_HISTORY_DAYS = 110
"""How far back a live forecast may look. The service keeps day-ahead results a little longer."""
LARGEST_RULE_BOOK = 500_000
"""Bytes, spelt out, so that every message that carries it fits a record."""


def declaration_violations(cooperation: Cooperation, region: str) -> list[str]:
    """Every violation of a cooperation that is declared in this region, as "setting: cause"."""
    violations = rulebook_violations(cooperation.rules)
    if cooperation.region != region:
        violations.append(f"region: it is {quoted(cooperation.region)}, but was sent to {quoted(region)}.")
    return violations + [
        f"{'.'.join(map(str, path))}: {cause}" for path, cause in cooperation_violations(cooperation)
    ]


def size_violation(rules: RuleBook) -> str | None:
    if len(repr(rules).encode()) > LARGEST_RULE_BOOK:
        return "the rule book is too large for a message. List fewer borders or parties."
    return None


def cooperation_violations(cooperation: Cooperation) -> Iterator[SettingViolation]:
    """Those beyond `rulebook_violations`."""
    rules = cooperation.rules
    for setting, name in (("region", cooperation.region), ("name", rules.name)):
        if cause := text_violation(name):
            yield (setting,), cause
        elif "/" in name or len(name) > LONGEST_NAME:
            yield (setting,), f"it may have at most {LONGEST_NAME} characters, and no slash."
    for cause in filter(None, map(text_violation, rules.zones)):
        yield ("zones",), cause
    for cause in filter(None, (text_violation(block.name) for block in rules.control_blocks)):
        yield ("control_blocks",), cause
    if len(cooperation.expected_costs_and_benefits or "") > LONGEST_STATEMENT:
        yield ("expected_costs_and_benefits",), f"it may have at most {LONGEST_STATEMENT:,} characters."
    if cause := size_violation(rules):
        yield ("name",), cause
    if not any(forecast_violations(rules)) and (days := history_days(rules)) > LONGEST_HISTORY_DAYS:
        cause = f"it looks {days} days back, and a live forecast may use {LONGEST_HISTORY_DAYS}."
        yield ("forecast",), f"{cause} Lower mean_days, or raise the adaptive mark-up's step."
    yield from _border_violations(rules)
    for setting, cause in timetable_violations(cooperation.timetable, rules):
        yield ("timetable", setting), cause
    yield from _prequalification_violations(cooperation)


def borders_of(rules: RuleBook) -> set[frozenset[str]]:
    """Those that it lists, in either direction."""
    return {frozenset((border.from_zone, border.to_zone)) for border in rules.borders}


def region_conflict(cooperation: Cooperation, other: Cooperation) -> str | None:
    """Regions share no state, so each would allocate the border's whole limit."""
    shared = sorted("-".join(sorted(b)) for b in borders_of(cooperation.rules) & borders_of(other.rules))
    timetables = cooperation.timetable, other.timetable
    first = max(timetable.first_delivery_day for timetable in timetables)
    last = min(timetable.last_delivery_day or date.max for timetable in timetables)
    if cooperation.region == other.region or not shared or last < first:
        return None
    return (
        f"{quoted(other.rules.name)} uses the border {shared[0]} under the region {quoted(other.region)}, "
        "so its limit would be allocated twice. Use one region, or end one before the other starts."
    )


def _border_violations(rules: RuleBook) -> Iterator[SettingViolation]:
    if len(rules.zones) > 1 and not rules.borders:
        yield ("borders",), "none is listed. Add a [[borders]] table for each direction that may get CZC."
    if (preset := rules.limit.preset) is None or rules.limit.short_term_exempt:
        return
    for index, border in enumerate(rules.borders):
        if border.basis_mw is None and not border.new_interconnector_mw and not border.exempt:
            yield ("borders", index), f"{preset} takes a share of {PRESET_BASIS[preset]}. Add basis_mw."


def _prequalification_violations(cooperation: Cooperation) -> Iterator[SettingViolation]:
    rules, seen = cooperation.rules, set()
    for index, row in enumerate(cooperation.prequalified):
        place = "prequalified", index
        if cause := text_violation(row.bsp):
            yield (*place, "bsp"), cause
        if row.zone not in rules.zones:
            yield (*place, "zone"), f"{quoted(row.zone)} is not among the zones. Add it, or correct the name."
        if row.product not in rules.products:
            yield (*place, "product"), f"{row.product} is not among the products. Add it, or remove this."
        if cause := number_violation(row.volume_mw, 0, MAX_MW, 0):
            yield (*place, "volume_mw"), cause
        if (row.bsp, row.reserve) in seen:
            yield place, f"{quoted(row.bsp)} is listed twice for this zone, product and direction. Keep one."
        seen.add((row.bsp, row.reserve))
