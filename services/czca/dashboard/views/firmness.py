"""The ledger: what became of the CZC, by delivery time and as it happened."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import accumulate

from czca.dashboard.drawing import axes, charts, words
from czca.dashboard.drawing.cards import Card, Cell, Field, Page, Stat, Stats, Table, Text, empty
from czca.dashboard.drawing.paging import paged
from czca.dashboard.state.records import VOLUMES, LedgerMove
from czca.dashboard.views.result_tables import downloads
from czca.dashboard.views.selection import Selection, select
from czca.dashboard.views.stages import no_result
from czca.dashboard.views.visit import Visit
from czca.market.firmness.entries import Entry, Firmness

_COLOURS = dict(zip(VOLUMES, (charts.BLUE, charts.GREEN, charts.SKY, charts.ORANGE, charts.INK), strict=True))
_CAUSES = {
    "use": "Use reported",
    "curtail": "Curtailment",
    "deadline": "Deadline passed",
    "first_step": "Step 1",
}


def firmness_page(visit: Visit) -> Page:
    chosen = select(visit.snapshot, visit.query, delivered=True)
    record, choices = chosen.record, chosen.choices(visit.snapshot)
    if not (record.outcome or record.ledger):
        return Page([no_result(record)], choices)
    causes = {"": "All causes"} | {
        cause: _cause(cause) for cause in sorted({move.cause for move in record.moves})
    }
    choices += chosen.border_choice(or_all=True), chosen.reserve_choice(or_all=True)
    return Page(
        list(firmness_cards(chosen)),
        [*choices, Field("cause", "Changes", visit.query.get("cause", ""), causes)],
    )


def firmness_cards(chosen: Selection) -> Iterator[Card]:
    record, border, reserve = chosen.record, chosen.asked_border, chosen.asked_reserve

    def is_chosen(row: Entry | LedgerMove) -> bool:
        return (
            border in (None, row.border)
            and reserve in (None, (row.product, row.direction))
            and chosen.touches(row)
        )

    if not (entries := list(filter(is_chosen, record.ledger.values()))):
        yield empty("The ledger", "No CZC is booked here.")
        return
    hours = record.period.mtu_hours
    stats = [Stat("Allocated", words.amount(sum(entry.allocated_mw for entry in entries) * hours), "MWh")]
    for name in VOLUMES:
        is_provisional = name == "held" and any(entry.state is Firmness.PROVISIONAL for entry in entries)
        label = "Held, provisional" if is_provisional else words.phrase(name)
        stats.append(Stat(label, words.amount(sum(getattr(e, f"{name}_mw") for e in entries) * hours), "MWh"))
    note = "Allocated = held + used + released + returned + curtailed."
    if taken_up := sum(entry.taken_up_mw for entry in entries) * hours:
        note += f" Other TSOs took up {words.amount(taken_up)} MWh of what was released."
    where = (
        words.arrow(border) if border else "all borders",
        words.reserve(*reserve) if reserve else "all products",
    )
    yield Card(
        f"The ledger: {', '.join(where)}, {chosen.days_text}",
        [Stats(stats), Text(note, "note"), *downloads(chosen, "ledger")],
    )
    yield _by_mtu(chosen, entries)
    first, last = (record.period.start_of(mtu) for mtu in (chosen.mtus.start, chosen.mtus.stop))
    if moves := [
        replace(m, start=max(m.start, first), end=min(m.end, last)) for m in filter(is_chosen, record.moves)
    ]:
        yield from _history(moves)
        yield _changes(chosen, moves)


def _cause(cause: str) -> str:
    return _CAUSES.get(cause) or words.phrase(cause)


def _by_mtu(chosen: Selection, entries: Sequence[Entry]) -> Card:
    sums: dict[str, Counter[int]] = {name: Counter() for name in VOLUMES}
    for entry in entries:
        mtu = chosen.record.place_of(entry).mtu
        for name, by_mtu in sums.items():
            by_mtu[mtu] += getattr(entry, f"{name}_mw")
    volumes = {name: [by_mtu[mtu] for mtu in chosen.mtus] for name, by_mtu in sums.items()}
    areas = charts.stacked(
        charts.Line(words.phrase(n), charts.by_mtu(mw), _COLOURS[n]) for n, mw in volumes.items()
    )
    y = axes.amounts("CZC (MW)", (top for *_, top in areas[-1].stretches))
    hints = charts.hints(chosen.labels, volumes)
    return Card(
        "By delivery time",
        [charts.Plot("What became of the CZC of each MTU", chosen.time_axis, y, areas, hints)],
    )


def _history(moves: Sequence[LedgerMove]) -> Iterator[Card]:
    """It needs changes at two times."""
    times = sorted({move.at for move in moves if move.at})
    if len(times) < 2:
        return
    changes: dict[datetime, list[Decimal]] = {at: [Decimal(0)] * len(VOLUMES) for at in times}
    for move in moves:
        hours = Decimal((move.end - move.start) / timedelta(hours=1))
        for number, mw in enumerate(move.change_mw):
            changes[move.at or times[0]][number] += mw * hours
    x = axes.elapsed("Market time", times[0], times[-1])
    edges = [*((at - times[0]).total_seconds() for at in times), x.high]
    volumes = (accumulate(each) for each in zip(*changes.values(), strict=True))
    areas = charts.stacked(
        charts.Line(words.phrase(name), list(zip(edges, edges[1:], mwh, strict=False)), _COLOURS[name])
        for name, mwh in zip(VOLUMES, volumes, strict=True)
    )
    y = axes.amounts("CZC (MWh)", (top for *_, top in areas[-1].stretches))
    yield Card("As it happened", [charts.Plot("The CZC after each change", x, y, areas)])


def _changes(chosen: Selection, moves: Sequence[LedgerMove]) -> Card:
    found = [move for move in reversed(moves) if chosen.query.get("cause", "") in ("", move.cause)]
    shown, pages = paged(found, chosen.paging)
    rows: list[list[Cell]] = [
        [
            words.day_and_clock(move.at) if move.at else "",
            _cause(move.cause),
            words.arrow(move.border),
            words.reserve(move.product, move.direction),
            words.interval(move.start, move.end),
            ", ".join(f"{mw:+,} {name}" for name, mw in zip(VOLUMES, move.change_mw, strict=True) if mw),
        ]
        for move in shown
    ]
    table = Table(["Market time", "Cause", "Border", "Product", "Delivery", "MW"], rows)
    return Card("Every change, the latest first", [table, *pages])
