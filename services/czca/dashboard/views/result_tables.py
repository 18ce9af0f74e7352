"""A result by zone, by border and by network element, to the MW and cent."""

from collections import defaultdict
from collections.abc import Sequence

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Block, Card, Cell, Field, Link, Links, Table, Text, empty
from czca.dashboard.drawing.paging import paged
from czca.dashboard.views.selection import Selection
from czca.dashboard.views.visit import link
from czca.market.amounts import ZERO
from czca.market.columns import Columns
from czca.market.inputs.rows import Demand
from czca.market.products import Border
from czca.market.result import Allocation, ElementResult, ZoneResult

_ROWS = 12
_FULL_MW = 1
"""Whole MW of CZC leave less than this of a margin that holds them back."""


def downloads(chosen: Selection, table: str) -> list[Links]:
    if chosen.in_a_file:
        return []
    links = [
        Link(kind.upper(), link("download", chosen.record.key, table=table, format=kind))
        for kind in ("csv", "xlsx")
    ]
    return [Links(links, "Download all rows of this auction:")]


def zone_choice(chosen: Selection) -> Field:
    zones = chosen.record.rules.zones if chosen.record.rules else ()
    return Field(
        "zone", "Zone, in the tables", _zone(chosen) or "", {"": "All zones"} | {zone: zone for zone in zones}
    )


def demand_card(chosen: Selection, title: str, demand: Sequence[Demand]) -> Card:
    shown, pages = paged(demand, chosen.paging, "short", _ROWS)
    rows = [
        [r.zone, words.reserve(r.product, r.direction), words.interval(r.start, r.end), f"{r.volume_mw:,}"]
        for r in shown
    ]
    return Card(title, [Table(["Zone", "Product", "Time", "MW"], rows, (3,)), *pages])


def by_zone(chosen: Selection, reserve: words.Reserve) -> Card:
    final, hours = chosen.record.final, chosen.record.period.mtu_hours
    own = [
        row
        for row in (final.zones if final else ())
        if (row.product, row.direction) == reserve
        and _zone(chosen) in (None, row.zone)
        and chosen.touches(row)
    ]
    figures = "demand_mw", "accepted_mw", "net_import_mw", "shortfall_mw"
    names = "Demand", "Accepted", "Net import", "Shortfall"
    of_zone = defaultdict(list)
    for row in own:
        of_zone[row.zone].append(row)

    def sums(name: str, rows: Sequence[ZoneResult]) -> list[Cell]:
        volumes = (words.amount(sum(getattr(row, each) for row in rows) * hours) for each in figures)
        return [name, *volumes, words.cents(max((row.price for row in rows), default=ZERO))]

    headings = ["Zone", *(f"{name} (MWh)" for name in names), "Highest price (EUR/MW/h)"]
    totals = Table(headings, [sums(*each) for each in sorted(of_zone.items())], range(1, 6), sums("All", own))
    blocks: list[Block] = [totals]
    if not chosen.in_a_file:
        busy = [row for row in own if row.price or any(getattr(row, each) for each in figures)]
        shown, pages = paged(
            sorted(busy, key=lambda row: (row.start, row.zone)), chosen.query, "zones", _ROWS
        )
        rows = [
            [
                r.zone,
                words.interval(r.start, r.end),
                *(f"{getattr(r, each):,}" for each in figures),
                words.cents(r.price),
            ]
            for r in shown
        ]
        blocks += (
            Table(["Zone", "MTU", *(f"{n} (MW)" for n in names), "Price (EUR/MW/h)"], rows, range(2, 7)),
            *pages,
        )
    return Card(
        f"By zone: {words.reserve(*reserve)}, {chosen.days_text}", [*blocks, *downloads(chosen, "zones")]
    )


def by_border(chosen: Selection) -> Card:
    final, hours, zone = chosen.record.final, chosen.record.period.mtu_hours, _zone(chosen)
    title = f"By border: all products, {chosen.days_text}"
    own = [
        row
        for row in (final.allocations if final else ())
        if zone in (None, row.from_zone, row.to_zone) and chosen.touches(row)
    ]
    if not own:
        return empty(title, "No CZC was allocated.")
    of_border = defaultdict(list)
    for row in own:
        of_border[Border(row.from_zone, row.to_zone)].append(row)

    def sums(name: str, rows: Sequence[Allocation]) -> list[Cell]:
        volumes = (sum(getattr(row, each) for row in rows) * hours for each in ("exchange_mw", "sharing_mw"))
        return [
            name,
            *map(words.amount, volumes),
            words.cents(sum((row.congestion_income for row in rows), ZERO)),
        ]

    headings = ["Border", "Exchanged (MWh)", "Shared (MWh)", "Congestion income (EUR)"]
    rows = [sums(words.arrow(border), of_border[border]) for border in sorted(of_border)]
    blocks: list[Block] = [Table(headings, rows, (1, 2, 3), sums("All", own))]
    if not chosen.in_a_file:
        own.sort(key=lambda row: (row.start, row.from_zone, row.to_zone, row.product, row.direction))
        shown, pages = paged(own, chosen.query, "borders", _ROWS)
        rows = [
            [
                words.arrow(Border(r.from_zone, r.to_zone)),
                words.reserve(r.product, r.direction),
                words.interval(r.start, r.end),
                *(
                    f"{r.exchange_mw:,}",
                    f"{r.sharing_mw:,}",
                    words.cents(r.czc_price),
                    words.cents(r.congestion_income),
                ),
            ]
            for r in shown
        ]
        headings = [
            "Border",
            "Product",
            "MTU",
            "Exchanged (MW)",
            "Shared (MW)",
            "CZC price (EUR/MW/h)",
            "Income (EUR)",
        ]
        blocks += Table(headings, rows, range(3, 7)), *pages
    return Card(title, [*blocks, *downloads(chosen, "allocations")])


def binding_elements(chosen: Selection) -> Card:
    title, table = (
        f"Binding network elements, {chosen.days_text}",
        Columns.of(ElementResult, chosen.record.elements),
    )
    ram, flow, own, price = (
        table.column(name).array(lambda value: value or 0, float)
        for name in ("ram_mw", "flow_mw", "balancing_mw", "shadow_price")
    )
    binding = [row for row in table.take((price > 0) | (ram - flow - own < _FULL_MW)) if chosen.touches(row)]
    shown, pages = paged(
        sorted(binding, key=lambda row: (row.start, row.element)), chosen.paging, "elements", _ROWS
    )
    rows = [
        [
            r.element,
            words.interval(r.start, r.end),
            *("" if mw is None else words.amount(mw) for mw in (r.ram_mw, r.flow_mw, r.balancing_mw)),
            "" if r.shadow_price is None else words.cents(r.shadow_price),
        ]
        for r in shown
    ]
    headings = ["Element", "MTU", "Margin (MW)", "Day-ahead (MW)", "Balancing (MW)", "Shadow price (EUR/MWh)"]
    listing = Table(headings, rows, range(2, 6)) if rows else Text("Every element has margin left.", "empty")
    return Card(title, [listing, *pages, *downloads(chosen, "elements")])


def _zone(chosen: Selection) -> str | None:
    zone = chosen.query.get("zone")
    return zone if chosen.record.rules and zone in chosen.record.rules.zones else None
