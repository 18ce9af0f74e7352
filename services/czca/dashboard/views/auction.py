"""One auction: where its CZC went, its prices, and what it saved."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from urllib.parse import urlencode

from czca.dashboard.drawing import axes, charts, words
from czca.dashboard.drawing.cards import Badge, Block, Card, Link, Links, Page, Stat, Stats, Text, Tone, empty
from czca.dashboard.drawing.network import network
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views import alerts, result_tables
from czca.dashboard.views.cover import bid_count, cover_card
from czca.dashboard.views.readiness import readiness
from czca.dashboard.views.selection import Selection, select
from czca.dashboard.views.stages import OPEN, badge, held_card, no_result, offers, remarks, stage
from czca.dashboard.views.visit import Visit, link
from czca.market.amounts import ZERO, to_cents
from czca.market.auction import BorderMtu
from czca.market.combined_bids import whole_bid_cost
from czca.market.result import Status
from czca.market.settlement.account import Costs

_STATUS = {
    Status.OPTIMAL: Badge("Optimal"),
    Status.FEASIBLE: Badge("Near optimal"),
    Status.DEADLINE: Badge("Cut short", Tone.WARNING),
    Status.FALLBACK: Badge("Fallback", Tone.BAD),
}
_MOST_LINES = 6


def auction_page(visit: Visit) -> Page:
    chosen = select(visit.snapshot, visit.query)
    record, local, blocks = chosen.record, None, list[Block]()
    now = visit.snapshot.market_time(record)
    if record.evidence and not (record.benefit and record.benefit.day_ahead_loss is not None):
        local = visit.local_costs(record.evidence)
    if stage(record, now) in OPEN:
        verdict = readiness(record, visit.snapshot, visit.health)
        blocks += (
            Stats([Stat("Readiness", verdict.badge)]),
            *(Text(each, "warning") for each in verdict.lacks),
        )
    links = list(offers(visit, record))
    if len(record.sources.results) > 1 or record.sources.dry_run or (record.held and record.sources.results):
        links.append(Link("Compare runs", link("runs", record.key)))
    links += (Link(f"Round {each.auction_id}", link("auction", each.key)) for each in record.rounds)
    summary, *cards = auction_cards(chosen, now, local)
    own = (record.region, record.auction_id)
    if raised := [
        each for each in alerts.unresolved(visit) if each[1] and (each[0].region, each[0].auction_id) == own
    ]:
        more = Links(
            [Link(f"All {len(raised):,}", f"alerts?{urlencode({'region': own[0], 'find': own[1]})}")]
        )
        cards.insert(
            0, Card("Its open alerts", [alerts.table(visit, raised[:3]), *[more] * (len(raised) > 3)])
        )
    summary = replace(summary, blocks=[*summary.blocks, *blocks, *[Links(links)] * bool(links)])
    choices = chosen.choices(visit.snapshot)
    if record.final and chosen.reserves:
        choices += chosen.reserve_choice(), result_tables.zone_choice(chosen)
    return Page([summary, *cards], choices)


def auction_cards(chosen: Selection, now: datetime | None, local: Costs | None) -> Iterator[Card]:
    record = chosen.record
    yield _summary(chosen, now)
    if record.held:
        yield held_card(record.held)
    if record.outcome is None:
        if record.round_demand and not record.cancelled:
            yield result_tables.demand_card(chosen, "What it buys", record.round_demand)
        yield no_result(record) if record.cancelled else cover_card(record, chosen.query)
        return
    if record.uncovered:
        yield result_tables.demand_card(chosen, "Demand that is not covered", record.uncovered)
    if record.borders:
        yield _network(chosen)
        yield _split(chosen)
        yield _use_of_limits(chosen)
    if record.final is None:
        yield cover_card(record, chosen.query)
        return
    if record.borders:
        yield result_tables.by_border(chosen)
    if record.elements:
        yield result_tables.binding_elements(chosen)
    for reserve in chosen.reserves if chosen.in_a_file or not chosen.reserves else [chosen.reserve]:
        yield _prices(chosen, reserve)
        yield result_tables.by_zone(chosen, reserve)
    yield _benefit(record, local)


def _summary(chosen: Selection, now: datetime | None) -> Card:
    record, outcome = chosen.record, chosen.record.outcome
    assert record.rules is not None
    stats = [] if chosen.in_a_file else [Stat("State", badge(record, now))]
    if outcome:
        stats.append(Stat("Result" if record.final else "Step 1", _STATUS[outcome.status]))
        if outcome.run > 1:
            stats.append(Stat("Run in force", str(outcome.run)))
        kind = "CZC for balancing" if record.final else "Provisional CZC"
        stats.append(Stat(kind, words.amount(record.allocated_mwh), "MWh"))
    elif record.gate and record.gate.times and not record.cancelled:
        stats.append(Stat("Gate closure", Badge(words.moment(record.gate.times.closes))))
    if record.final:
        procured_mwh = sum(row.accepted_mw for row in record.final.zones) * record.period.mtu_hours
        income = sum((row.congestion_income for row in record.final.allocations), ZERO)
        stats.append(Stat("Capacity procured", words.amount(procured_mwh), "MWh"))
        stats.append(Stat("Shortfall", words.amount(record.shortfall_mwh), "MWh"))
        if any(each.final for each in record.rounds):
            left_mw = sum(row.volume_mw * len(record.period.span(row)) for row in record.uncovered)
            stats.append(
                Stat("Left after further rounds", words.amount(left_mw * record.period.mtu_hours), "MWh")
            )
        stats.append(Stat("Congestion income", words.cents(income), "EUR"))
    elif (bids := bid_count(record)) is not None:
        stats.append(Stat("Bids received", f"{bids:,}"))
    about = (
        f"{words.phrase(record.rules.method)} allocation for {words.delivery(record.period)}: "
        f"{words.counted(len(record.rules.zones), 'zone')}, MTUs of {record.period.mtu_minutes} minutes."
    )
    if record.round_of:
        about += f" It is a further round of {record.round_of}, and buys only what that left uncovered."
    return Card(
        record.auction_id,
        [Text(about, "note"), *map(Text, () if record.cancelled else remarks(record)), Stats(stats)],
    )


def _network(chosen: Selection) -> Card:
    assert chosen.record.rules is not None
    means = {border: Decimal(mw) / len(chosen.mtus) for border, mw in chosen.allocated_by_border.items()}
    chart = network(chosen.record.rules.zones, means, "The zones, with the CZC allocated on each border")
    note = "An arrow points the way of the CZC. Downward capacity travels against it."
    return Card("CZC for balancing (mean MW)", [chart, Text(note, "note")], wide=False)


def _split(chosen: Selection) -> Card:
    record, count, bars = chosen.record, len(chosen.mtus), []
    for border, allocated_mw in chosen.allocated_by_border.items():
        rows = [row for mtu in chosen.mtus if (row := record.limits.get(BorderMtu(*border, mtu)))]
        mw, limit_mw = (Decimal(each) / count for each in (allocated_mw, sum(row.limit_mw for row in rows)))
        text = f"{words.amount(mw)} of {words.amount(limit_mw)}"
        capacity_mw = sum((row.capacity_mw for row in rows), ZERO) / count
        bars.append(charts.Bar(words.arrow(border), mw, text, whole=capacity_mw, limit=limit_mw))
    chart = charts.Bars(
        "Each border direction's capacity, its limit and its CZC",
        "For balancing, of the limit (mean MW)",
        bars,
    )
    note = "The pale rest of the capacity stays with energy. What earlier auctions hold is deducted."
    return Card("Capacity split, against the limit", [chart, Text(note, "note")], wide=False)


def _use_of_limits(chosen: Selection) -> Card:
    record = chosen.record

    def cell(czc: BorderMtu) -> tuple[str, str] | None:
        row, mw = record.limits.get(czc), record.allocated_mw[czc]
        return (
            (charts.shade(mw, row.limit_mw), f"{mw:,} of {row.limit_mw:,} MW")
            if row and row.limit_mw
            else None
        )

    strips = [
        charts.Strip(
            words.arrow(each), [cell(BorderMtu(*each, mtu)) for mtu in chosen.mtus], chosen.link_to_why(each)
        )
        for each in record.borders
    ]
    description = "The share of its limit that each border direction gives to balancing, in each MTU"
    chart = charts.Heat(
        description, chosen.time_axis, strips, charts.shades(100, "% of the limit"), chosen.mtus[0]
    )
    hint = Text("Click an MTU to see why it got this many MW.", "note")
    return Card("Use of each limit", [chart] if chosen.in_a_file else [chart, hint])


def _prices(chosen: Selection, reserve: words.Reserve) -> Card:
    record, name = chosen.record, words.reserve(*reserve)
    assert record.final is not None
    rows = [row for row in record.final.zones if (row.product, row.direction) == reserve]
    price = {(row.zone, row.start): row.price for row in rows}
    starts = [record.period.start_of(mtu) for mtu in chosen.mtus]
    by_zone = {zone: [price.get((zone, at)) for at in starts] for zone in sorted({row.zone for row in rows})}
    description, unit = f"The price of {name} in each zone and MTU", "EUR/MW/h"
    ordered = sorted(each for prices in by_zone.values() for each in prices if each is not None) or [ZERO]
    if len(by_zone) <= _MOST_LINES:
        lines = [
            charts.Line(zone, charts.by_mtu(prices), *charts.series(number))
            for number, (zone, prices) in enumerate(by_zone.items())
        ]
        y, hints = axes.amounts(f"Price ({unit})", ordered), charts.hints(chosen.labels, by_zone)
        return Card(f"Prices: {name}", [charts.Plot(description, chosen.time_axis, y, lines, hints)])
    top = ordered[len(ordered) * 99 // 100] or ordered[-1] or 1  # A scarcity price would bleach the rest.
    strips = [
        charts.Strip(zone, [None if p is None else (charts.shade(p, top), words.cents(p)) for p in prices])
        for zone, prices in by_zone.items()
    ]
    chart = charts.Heat(description, chosen.time_axis, strips, charts.shades(top, f"{unit} or more"))
    return Card(
        f"Prices: {name}", [chart, Text(f"The highest is {words.cents(ordered[-1])} {unit}.", "note")]
    )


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
        note += f" Apart from this, shortfall worth {words.cents(avoided)} EUR was avoided, at its own price."
    amounts = {"Saved on bids": saving, "Lost to energy": -loss, "Benefit": saving - loss}
    colours = charts.BLUE, charts.ORANGE, charts.GREEN
    bars = [
        charts.Bar(*each, words.cents(each[1]), c) for each, c in zip(amounts.items(), colours, strict=True)
    ]
    return Card(
        title, [charts.Bars("The saving on bids, less what energy lost", "EUR", bars), Text(note, "note")]
    )
