"""The margins of a flow-based grid in the contracting period."""

from collections.abc import Iterable, Iterator, Set
from dataclasses import replace
from datetime import date
from decimal import Decimal
from operator import attrgetter

from czca.market.amounts import ZERO
from czca.market.case import Case, CaseError
from czca.market.forecast.clock import Move, mtus_by_day, runs
from czca.market.forecast.draft import Draft
from czca.market.forecast.outcome import MovedDay
from czca.market.inputs.rows import NetworkElement
from czca.market.periods import at_local, local_text, mtus_text
from czca.market.rules.rulebook import Grid


def has_earlier_results(case: Case) -> bool:
    """If not, the delivery day's shadow prices are the TSOs' statement of the reference period."""
    first_midnight = at_local(case.period.days[0])
    return any(element.end <= first_midnight for element in case.network_elements)


def margins(draft: Draft, coupled: Set[int]) -> list[NetworkElement]:
    """Each MTU's own elements, or else the reference day's. Shadow prices are left behind.

    A flow-based coupling needs them in each `coupled` MTU, or trade there would have no limit at all.
    """
    case, period = draft.case, draft.case.period
    found = [
        each if each.shadow_price is None else replace(each, shadow_price=None)
        for each in case.network_elements
        if period.span(each)
    ]
    needed = set(coupled) if case.rules.day_ahead.grid is Grid.FLOW_BASED else set()
    zones = set(case.rules.zones) if needed else {zone for border in draft.wanted for zone in border}
    if lacking := next((zones - e.ptdf.keys() for e in found if not zones <= e.ptdf.keys()), None):
        raise CaseError(f"network_elements.csv: an element lacks the PTDF of {min(lacking)}. Add it.")
    if has_earlier_results(case):
        needed |= draft.wanted_mtus
    if needed := needed - {mtu for element in found for mtu in period.span(element)}:
        history = {
            day: rows
            for day, rows in draft.known_rows(case.network_elements).items()
            if all(zones <= row.ptdf.keys() for row in rows)
        }
        for day, mtus in mtus_by_day(period, needed).items():
            found += _moved(draft, history, day, mtus)
    return sorted(found, key=attrgetter("element", "start", "end", "ram_mw"))


def _moved(
    draft: Draft, history: dict[date, list[NetworkElement]], day: date, mtus: list[int]
) -> Iterator[NetworkElement]:
    period = draft.case.period

    def covered(reference_day: date) -> set[int]:
        move = Move(reference_day, period, mtus)
        samples = {(row.start, row.end): row for row in history.get(reference_day, ())}
        return {mtu for row in samples.values() for mtu in move.mtus(row)}

    tightest: dict[tuple[int, str], NetworkElement] = {}
    for reference_day in draft.fullest_days("network elements", day, covered):
        draft.margin_days.append(MovedDay(day, reference_day))
        if draft.case.rules.method.uses_actual_orders and draft.case.rules.day_ahead.grid is Grid.FLOW_BASED:
            draft.warnings.append(
                f"{day} has no network elements in {mtus_text(len(mtus))}; those of {reference_day} stand in."
            )
        move = Move(reference_day, period, mtus)
        for row in sorted(history[reference_day], key=lambda row: (row.ram_mw, _order(row))):
            for mtu in move.mtus(row):
                tightest.setdefault((mtu, row.element), row)
    for (mtu, _), row in tightest.items():
        start, end = period.interval(mtu)
        yield replace(row, start=start, end=end, shadow_price=None)
    if unknown := set(mtus) - {mtu for mtu, _ in tightest}:
        yield from _closed_grid(draft.case, unknown)
        draft.missing.append(
            f"The flow-based grid has no margins at {local_text(period.start_of(min(unknown)))}: no network "
            f"elements cover that time on {day} or on {draft.sought(day, draft.case.rules.zones)}. "
            "Add the elements of either day."
        )


def _closed_grid(case: Case, mtus: Iterable[int]) -> list[NetworkElement]:
    """An unknown margin counts as none, so no CZC leaves any zone, under any method."""
    zones = case.rules.zones
    return [
        NetworkElement(f"unknown margin of {zone}", start, end, ZERO, {z: Decimal(z == zone) for z in zones})
        for start, end in runs(case.period, sorted(mtus))
        for zone in zones
    ]


def _order(element: NetworkElement) -> tuple[object, ...]:
    return element.element, element.start, element.end, element.ram_mw, sorted(element.ptdf.items())
