"""The ledger: what became of the CZC, by delivery time and as it happened."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Card, Cell, Stat, Stats, Table, Text, empty
from czca.dashboard.state.records import LedgerMoment
from czca.dashboard.state.updates import VOLUMES
from czca.dashboard.views.selection import Selection
from czca.market.firmness.entries import Entry, Firmness
from czca.market.periods import CET

_COLOURS = dict(zip(VOLUMES, (charts.BLUE, charts.GREEN, charts.SKY, charts.ORANGE, charts.INK), strict=True))
_MOST_CHANGES = 10
_CAUSES = {"use": "Use reported", "curtail": "Curtailment", "deadline": "Deadline passed"}


def firmness_cards(chosen: Selection) -> Iterator[Card]:
    record, border = chosen.record, chosen.asked_border
    entries = [entry for entry in record.ledger.values() if border in (None, entry.border)]
    if not entries:
        yield empty("The ledger", "No CZC is booked here.")
        return
    hours, where = record.period.mtu_hours, words.arrow(border) if border else "all borders"
    stats = [Stat("Allocated", _mwh(sum(entry.allocated_mw for entry in entries) * hours), "MWh")]
    for name in VOLUMES:
        is_provisional = name == "held" and any(entry.state is Firmness.PROVISIONAL for entry in entries)
        label = "Held, provisional" if is_provisional else words.phrase(name)
        stats.append(Stat(label, _mwh(sum(getattr(entry, f"{name}_mw") for entry in entries) * hours), "MWh"))
    note = "Allocated = held + used + released + returned + curtailed."
    if taken_up := sum(entry.taken_up_mw for entry in entries) * hours:
        note += f" Other TSOs took up {_mwh(taken_up)} MWh of what was released."
    yield Card(f"The ledger: {where}", [Stats(stats), Text(note, "note")])
    yield _by_mtu(chosen, entries)
    if record.history:
        yield _history(record.history)
        yield _changes(record.history)


def _mwh(volume: Decimal) -> str:
    return words.whole(volume) if volume >= 100 else f"{volume.normalize():f}"


def _by_mtu(chosen: Selection, entries: Sequence[Entry]) -> Card:
    volumes: dict[str, Counter[int]] = {name: Counter() for name in VOLUMES}
    for entry in entries:
        mtu = chosen.record.place_of(entry).mtu
        for name, by_mtu in volumes.items():
            by_mtu[mtu] += getattr(entry, f"{name}_mw")
    traces = [
        charts.bars(words.phrase(name), chosen.labels, [by_mtu[mtu] for mtu in chosen.mtus], _COLOURS[name])
        for name, by_mtu in volumes.items()
    ]
    layout: dict[str, Any] = {"barmode": "stack", "bargap": 0.1, "hovermode": "x unified", "height": 320}
    y = charts.amounts("CZC (MW)")
    chart = charts.chart("What became of the CZC of each MTU", traces, chosen.time_axis, y, **layout)
    return Card("By delivery time", [chart])


def _history(history: Sequence[LedgerMoment]) -> Card:
    title = "As it happened: all borders"
    by_time = {moment.at: moment for moment in history if moment.at}
    if len(by_time) < 2:
        return empty(title, "This chart needs changes in two different minutes of market time.", wide=False)
    first, last = min(by_time), max(by_time)
    hours = [(at - first).total_seconds() / 3600 for at in by_time]
    line = {"width": 0, "shape": "hv"}
    traces: list[charts.Trace] = [
        charts.steps(words.phrase(name), hours, [m.volumes[name] for m in by_time.values()], colour)
        | {"stackgroup": "ledger", "fillcolor": colour, "line": line | {"color": colour}}
        | {"hoverinfo": "name+y+text", "text": [words.moment(at) for at in by_time]}
        for name, colour in _COLOURS.items()
    ]
    ticks = [first + (last - first) * n / 3 for n in range(4)]
    labels = [charts.Markup("{0:%H:%M}<br>{0.day} {0:%b}".format(at.astimezone(CET))) for at in ticks]
    zones = "/".join(dict.fromkeys(f"{at.astimezone(CET):%Z}" for at in by_time))
    x = charts.axis(f"Market time ({zones})", tickvals=[hours[-1] * n / 3 for n in range(4)], ticktext=labels)
    x |= {"range": [0, hours[-1] * 1.06], "ticks": "outside", "zeroline": False}
    for trace in traces:  # The latest state needs some width to be seen.
        trace |= {key: [*trace[key], trace[key][-1]] for key in ("y", "text")}
        trace["x"] = [*hours, hours[-1] * 1.06]
    chart = charts.chart(
        "The auction's CZC after each change", traces, x, charts.amounts("CZC (MWh)"), height=370
    )
    return Card(title, [chart], wide=False)


def _changes(history: Sequence[LedgerMoment]) -> Card:
    rows: list[list[Cell]] = []
    for before, after in list(zip((None, *history), history, strict=False))[: -_MOST_CHANGES - 1 : -1]:
        moved = {name: after.volumes[name] - (before.volumes[name] if before else 0) for name in VOLUMES}
        gains = ", ".join(f"{_mwh(mwh)} {name}" for name, mwh in moved.items() if mwh > 0)
        when = words.day_and_clock(after.at) if after.at else ""
        rows.append([when, _CAUSES.get(after.cause) or words.phrase(after.cause), gains])
    return Card("Latest changes: all borders", [Table(["Market time", "Cause", "MWh"], rows)], wide=False)
