"""One auction: where its CZC went, its prices, and what it saved."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Badge, Card, Stat, Stats, Text, Tone, empty
from czca.dashboard.drawing.network import network
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.attention import badge, held_card, no_result
from czca.dashboard.views.cover import bid_count, cover_card
from czca.dashboard.views.selection import Selection
from czca.market.amounts import ZERO, to_cents
from czca.market.auction import BorderMtu
from czca.market.combined_bids import whole_bid_cost
from czca.market.result import Status
from czca.market.settlement.account import Costs

_STATUS = {
    Status.OPTIMAL: Badge("Optimal", Tone.GOOD),
    Status.FEASIBLE: Badge("Near optimal", Tone.GOOD),
    Status.DEADLINE: Badge("Cut short", Tone.WARNING),
    Status.FALLBACK: Badge("Fallback", Tone.BAD),
}
_MOST_LINES = 6


def auction_cards(chosen: Selection, now: datetime | None, local: Costs | None) -> Iterator[Card]:
    record = chosen.record
    yield _summary(chosen, now)
    if record.held:
        yield held_card(record.held)
    if record.outcome is None:
        yield no_result(record) if record.cancelled else cover_card(record)
        return
    if record.borders:
        yield _network(chosen)
        yield _split(chosen)
        yield _use_of_limits(chosen)
    if chosen.reserves:
        for reserve in chosen.reserves if chosen.in_a_file else [chosen.reserve]:
            yield _prices(chosen, reserve)
    yield _benefit(record, local) if record.final else cover_card(record)


def _summary(chosen: Selection, now: datetime | None) -> Card:
    record, outcome = chosen.record, chosen.record.outcome
    assert record.rules is not None
    stats = [] if chosen.in_a_file else [Stat("State", badge(record, now))]
    if outcome:
        stats.append(Stat("Result" if record.final else "Step 1", _STATUS[outcome.status]))
        if outcome.run > 1:
            stats.append(Stat("Run in force", str(outcome.run)))
        kind = "CZC for balancing" if record.final else "Provisional CZC"
        stats.append(Stat(kind, words.whole(record.allocated_mwh), "MWh"))
    elif record.gate and record.gate.times and not record.cancelled:
        stats.append(Stat("Gate closure", Badge(words.moment(record.gate.times.closes))))
    if record.final:
        procured_mwh = sum(row.accepted_mw for row in record.final.zones) * record.period.mtu_hours
        income = sum((row.congestion_income for row in record.final.allocations), ZERO)
        stats.append(Stat("Capacity procured", words.whole(procured_mwh), "MWh"))
        stats.append(Stat("Shortfall", f"{record.shortfall_mwh.normalize():,f}", "MWh"))
        stats.append(Stat("Congestion income", words.whole(income), "EUR"))
    elif (bids := bid_count(record)) is not None:
        stats.append(Stat("Bids received", f"{bids:,}"))
    about = (
        f"{words.phrase(record.rules.method)} allocation for {words.delivery(record.period)}: "
        f"{words.counted(len(record.rules.zones), 'zone')}, MTUs of {record.period.mtu_minutes} minutes."
    )
    if record.round_of:
        about += f" It is a further round of {record.round_of}, and buys only what that left uncovered."
    return Card(record.auction_id, [Text(about, "note"), Stats(stats)])


def _network(chosen: Selection) -> Card:
    assert chosen.record.rules is not None
    means = {border: Decimal(mw) / len(chosen.mtus) for border, mw in chosen.allocated_by_border.items()}
    chart = network(chosen.record.rules.zones, means, "The zones, with the CZC allocated on each border")
    note = "An arrow points the way of the CZC. Downward capacity travels against it."
    return Card("CZC for balancing (mean MW)", [chart, Text(note, "note")], wide=False)


def _split(chosen: Selection) -> Card:
    record, count = chosen.record, len(chosen.mtus)
    names, balancing, energy, limits = [], [], [], []
    for border, allocated_mw in chosen.allocated_by_border.items():
        rows = [row for mtu in chosen.mtus if (row := record.limits.get(BorderMtu(*border, mtu)))]
        names.append(words.arrow(border))
        balancing.append(round(allocated_mw / count, 1))
        energy.append(round(float(sum(row.capacity_mw for row in rows) - allocated_mw) / count, 1))
        limits.append(round(sum(row.limit_mw for row in rows) / count, 1))
    texts = [
        f"{words.whole(mw)} of {words.whole(limit)}" for mw, limit in zip(balancing, limits, strict=True)
    ]
    figures = charts.FIGURES | {"text": texts, "textposition": "outside"}
    mark = {"symbol": "line-ns", "size": 14, "line": {"color": charts.INK, "width": 2}}
    traces = [
        charts.bars("Balancing", balancing, names, charts.BLUE, orientation="h"),
        charts.bars("Energy", energy, names, "#f3cf80", orientation="h", **figures),
        charts.markers("Limit", limits, names, mark),
    ]
    chart = charts.chart(
        "Each border direction's capacity for balancing and for energy, and its limit",
        traces,
        charts.amounts("Mean capacity (MW)"),
        charts.rows_of_names(),
        height=max(340, 110 + 18 * len(names)),
        margin=charts.ROOM_FOR_FIGURES,
        barmode="stack",
        hovermode="y unified",
    )
    note = "The figures are the MW for balancing, of the limit. What earlier auctions hold is deducted."
    return Card("Capacity split, against the limit", [chart, Text(note, "note")], wide=False)


def _use_of_limits(chosen: Selection) -> Card:
    record = chosen.record

    def share(czc: BorderMtu) -> float | None:
        row = record.limits.get(czc)
        return round(100 * record.allocated_mw[czc] / row.limit_mw, 1) if row and row.limit_mw else None

    shares = [[share(BorderMtu(*border, mtu)) for mtu in chosen.mtus] for border in record.borders]
    names = [words.arrow(border) for border in record.borders]
    chart = charts.chart(
        "The share of its limit that each border direction gives to balancing, in each MTU",
        [charts.heatmap(chosen.labels, names, shares, "% of the limit", colorscale=charts.BLUES, zmax=100)],
        chosen.time_axis,
        charts.rows_of_names(),
        height=140 + (16 if len(names) > 10 else 26) * len(names),
        links=chosen.links_to_why(record.borders),
    )
    hint = Text("The darkest MTUs are at their limit. Click one to see why it got this many MW.", "note")
    return Card("Use of each limit", [chart] if chosen.in_a_file else [chart, hint])


def _prices(chosen: Selection, reserve: words.Reserve) -> Card:
    record, name = chosen.record, words.reserve(*reserve)
    assert record.final is not None
    rows = [row for row in record.final.zones if (row.product, row.direction) == reserve]
    price = {(row.zone, row.start): row.price for row in rows}
    starts = [record.period.start_of(mtu) for mtu in chosen.mtus]
    by_zone = {zone: [price.get((zone, at)) for at in starts] for zone in sorted({row.zone for row in rows})}
    description, unit = f"The price of {name} in each zone and MTU", "EUR/MW/h"
    if len(by_zone) <= _MOST_LINES:
        lines = [
            charts.steps(zone, chosen.labels, prices, *charts.series(number))
            for number, (zone, prices) in enumerate(by_zone.items())
        ]
        y = charts.amounts(f"Price ({unit})")
        chart = charts.chart(description, lines, chosen.time_axis, y, hovermode="x unified", showlegend=True)
        return Card(f"Prices: {name}", [chart])
    ordered = sorted(price.values())
    top = ordered[len(ordered) * 99 // 100] or ordered[-1] or 1  # A scarcity price would bleach the rest.
    trace = charts.heatmap(
        chosen.labels, list(by_zone), list(by_zone.values()), unit, colorscale=charts.AMBERS, zmax=top
    )
    height = 140 + 22 * len(by_zone)
    chart = charts.chart(description, [trace], chosen.time_axis, charts.rows_of_names(), height=height)
    note = f"The darkest colour is {top:,.2f} {unit} or more. The highest price is {ordered[-1]:,.2f}."
    return Card(f"Prices: {name}", [chart, Text(note, "note")])


def _benefit(record: AuctionRecord, local: Costs | None) -> Card:
    title, realised = "Benefit against buying locally", record.benefit
    if realised and realised.day_ahead_loss is not None:
        saving, loss, avoided = realised.bid_saving, realised.day_ahead_loss, realised.avoided_shortfall
        note = "Realised: the CZC is valued at the actual day-ahead spread."
    elif local and record.evidence:
        result, values = record.evidence.result, record.energy_values
        saving, avoided = (
            local.bids - whole_bid_cost(result, record.period),
            local.shortfall - result.shortfall_cost,
        )
        hourly_loss = sum((mw * values.get(czc, ZERO) for czc, mw in record.allocated_mw.items()), ZERO)
        loss = to_cents(hourly_loss * record.period.mtu_hours)
        note = "Expected: the CZC is valued at the value for energy that the auction gave it."
    elif record.evidence:
        return empty(title, "It is being worked out: the bids are cleared once more, without CZC.")
    else:
        return empty(title, "It is published after delivery, once the actual day-ahead prices are known.")
    if avoided:
        note += f" Apart from this, shortfall worth {words.whole(avoided)} EUR was avoided, at its own price."
    amounts = {"Saved on bids": saving, "Lost to energy": -loss, "Benefit": saving - loss}
    colours = [charts.BLUE, charts.ORANGE, charts.GREEN]
    chart = charts.ranking("The saving on bids, less what energy lost", amounts, "Amount (EUR)", colours)
    return Card(title, [chart, Text(note, "note")])
