"""How much of a border may be allocated to balancing (EBGL 41(2), 42(2))."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from czca.market.amounts import ZERO, to_fine
from czca.market.case import Case, CaseError
from czca.market.inputs.rows import Capacity
from czca.market.periods import at_local, local_day, local_text
from czca.market.products import Border
from czca.market.rules.rulebook import Method, Preset, RuleBook

DEFAULT_SHARE = {
    Method.MARKET_BASED: Decimal("0.1"),
    Method.INVERTED: Decimal("0.1"),
    Method.ECONOMIC_EFFICIENCY: Decimal("0.05"),
    Method.CO_OPTIMISED: Decimal(1),
}
PRESET_SHARE = {
    Preset.HANSA: Decimal("0.1"),
    Preset.CORE: Decimal("0.1"),
    Preset.GREECE_ITALY: Decimal("0.1"),
    Preset.ITALY_NORTH: Decimal("0.05"),
}
PRESET_BASIS = {
    Preset.HANSA: "the previous calendar year's available capacity (EBGL 41(2))",
    Preset.CORE: "the mean of the fallback capacities (Core 6(3))",
    Preset.GREECE_ITALY: "the previous calendar year's maximum capacity (Greece-Italy 8(2))",
    Preset.ITALY_NORTH: "the previous calendar year's maximum capacity (Italy North 7(2))",
}
NEW_INTERCONNECTOR_SHARE = Decimal("0.1")
SHORT_TERM_DAYS = 2
LEAST_YEAR_COVERAGE = Decimal("0.95")


def ordinary_share(rules: RuleBook) -> Decimal:
    limit = rules.limit
    if limit.share is not None:
        return limit.share
    return DEFAULT_SHARE[rules.method] if limit.preset is None else PRESET_SHARE[limit.preset]


def allocation_limit_mw(case: Case, capacity: Capacity, in_scarcity: bool = False) -> int:
    """The limit for all products together, before earlier auctions are deducted."""
    caps = (
        _share_mw(case, capacity, in_scarcity) or ZERO,
        capacity.capacity_mw,
        capacity.max_allocation_mw,
        case.rules.border(capacity.from_zone, capacity.to_zone).max_allocation_mw,
    )
    return max(0, int(min(cap for cap in caps if cap is not None)))


def missing_bases(case: Case) -> list[str]:
    """The border directions that get no CZC because the preset has no figure to take its share of."""
    preset = case.rules.limit.preset
    if preset is None:
        return []
    borders = {
        Border(row.from_zone, row.to_zone)
        for row in case.capacity
        if row.capacity_mw > 0 and case.period.span(row) and _share_mw(case, row) is None
    }
    return [
        f"{border}: the limit preset {preset} is a share of {PRESET_BASIS[preset]}, which is not stated. "
        "Give this border direction a basis_mw in the rule book, or remove the preset."
        for border in sorted(borders)
    ]


def _share_mw(case: Case, capacity: Capacity, in_scarcity: bool = False) -> Decimal | None:
    rules, limit = case.rules, case.rules.limit
    border = rules.border(capacity.from_zone, capacity.to_zone)
    last_day = local_day(case.period.end - case.period.step)
    short_term = (last_day - local_day(case.gate_closure)).days <= SHORT_TERM_DAYS
    if (border.exempt and rules.is_dc(border.from_zone, border.to_zone)) or (
        short_term and limit.short_term_exempt
    ):
        return capacity.capacity_mw
    share = ordinary_share(rules)
    if short_term and limit.short_term_share is not None:
        share = limit.short_term_share
    if in_scarcity:
        share = max(share, limit.scarcity_share or ZERO)
    if limit.preset is None:
        return share * capacity.capacity_mw
    if border.basis_mw is None and not border.new_interconnector_mw:
        return None
    return share * (border.basis_mw or ZERO) + NEW_INTERCONNECTOR_SHARE * border.new_interconnector_mw


def yearly_basis_mw(preset: Preset, capacities: Iterable[Capacity], year: int) -> Decimal:
    """The figure of which a preset takes its share, from one border direction's capacities in `year`.

    Raises CaseError for a history that overlaps itself or leaves more than 5% of the year out.
    """
    start, end = at_local(date(year, 1, 1)), at_local(date(year + 1, 1, 1))
    rows = sorted(capacities, key=lambda row: (row.start, row.end))
    borders = sorted({str(Border(row.from_zone, row.to_zone)) for row in rows})
    if len(borders) > 1:
        raise CaseError(f"A yearly basis is for one border direction, not for {' and '.join(borders)}.")
    place = borders[0] if borders else "The capacity history"
    rows = [row for row in rows if row.start < end and row.end > start]
    for before, row in pairwise(rows):
        if row.start < before.end:
            raise CaseError(f"{place}: two capacities hold at {local_text(row.start)}. Keep the final one.")
    second = timedelta(seconds=1)
    seconds = [(min(row.end, end) - max(row.start, start)) // second for row in rows]
    coverage = Decimal(sum(seconds)) / ((end - start) // second)
    if coverage < LEAST_YEAR_COVERAGE:
        raise CaseError(
            f"{place}: the capacities cover {int(coverage * 100)}% of {year}, and a yearly basis needs "
            f"{LEAST_YEAR_COVERAGE:.0%}. Add the rest (0 MW for an outage), or state basis_mw."
        )
    if preset in (Preset.GREECE_ITALY, Preset.ITALY_NORTH):
        return max(row.capacity_mw for row in rows)
    weighted = sum((row.capacity_mw * length for row, length in zip(rows, seconds, strict=True)), ZERO)
    return to_fine(weighted / sum(seconds))
