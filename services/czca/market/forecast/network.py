"""The margins of a flow-based grid in the contracting period."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from czca.market.amounts import ZERO
from czca.market.case import Case
from czca.market.forecast.clock import Move, mtus_by_day, runs
from czca.market.forecast.draft import Draft
from czca.market.forecast.outcome import MovedDay
from czca.market.inputs.rows import NetworkElement
from czca.market.periods import at_local, local_text


def has_earlier_results(case: Case) -> bool:
    """If not, the delivery day's shadow prices are the TSOs' statement of the reference period."""
    first_midnight = at_local(case.period.days[0])
    return any(element.end <= first_midnight for element in case.network_elements)


def margins(draft: Draft) -> list[NetworkElement]:
    """Each MTU's own elements, or else the reference day's. Shadow prices are left behind."""
    case, period = draft.case, draft.case.period
    found = [replace(e, shadow_price=None) for e in case.network_elements if period.span(e)]
    if has_earlier_results(case):
        zones = {zone for border in draft.wanted for zone in border}
        history = {
            day: rows
            for day, rows in draft.known_rows(case.network_elements).items()
            if all(zones <= row.ptdf.keys() for row in rows)
        }
        own = {mtu for element in found for mtu in period.span(element)}
        for day, mtus in mtus_by_day(period, draft.wanted_mtus - own).items():
            found += _moved(draft, history, day, mtus)
    return sorted(found, key=_order)


def _moved(
    draft: Draft, history: dict[date, list[NetworkElement]], day: date, mtus: list[int]
) -> Iterator[NetworkElement]:
    period = draft.case.period

    def covered(reference_day: date) -> set[int]:
        move = Move(reference_day, period, mtus)
        samples = {(row.start, row.end): row for row in history.get(reference_day, ())}
        return {mtu for row in samples.values() for mtu in move.mtus(row)}

    reference_day = draft.fullest_day("network elements", day, covered)
    tightest: dict[tuple[int, str], NetworkElement] = {}
    if reference_day is not None:
        draft.margin_days.append(MovedDay(day, reference_day))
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
