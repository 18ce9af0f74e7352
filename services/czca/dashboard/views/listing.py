"""Every auction that Kafka still has, to search, filter and sort."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, NamedTuple

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Badge, Card, Cell, Field, Link, Page, Table, Text, empty
from czca.dashboard.drawing.paging import paged
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.cover import bid_count
from czca.dashboard.views.stages import Stage, badge, stage
from czca.dashboard.views.visit import Visit, link
from czca.messages.states import GateChanged, GateState

_NOT_LOADED = "not_loaded"


class Listed(NamedTuple):
    gate: GateChanged
    state: str
    record: AuctionRecord | None = None

    @property
    def products(self) -> list[str]:
        """Those with bids or demand, or where that is not known all that it takes."""
        record = self.record
        own = {key[1] for key in record.levels_mw} if record else set()
        own = own or {row.product for row in (record.final.zones if record and record.final else ())}
        return [product for product in self.gate.rules.products if product in own or not own]


_ORDERS: dict[str, tuple[str, Callable[[Listed], Any]]] = {
    "": ("Latest delivery first", lambda each: -each.gate.period.start.timestamp()),
    "day": ("Earliest delivery first", lambda each: each.gate.period.start),
    "name": ("Name", lambda each: each.gate.auction_id),
    "product": ("Product", lambda each: each.products),
    "state": ("State", lambda each: [*Stage, _NOT_LOADED].index(each.state)),
    "region": ("Region", lambda each: each.gate.region),
}


def listing_page(visit: Visit) -> Page:
    snapshot, query = visit.snapshot, visit.query
    found = [Listed(r.gate, stage(r, snapshot.market_time(r)), r) for r in snapshot.auctions if r.gate]
    for gate in (each.gate for each in snapshot.older):
        found.append(Listed(gate, Stage.CANCELLED if gate.state is GateState.CANCELLED else _NOT_LOADED))
    if not found:
        return Page([empty("Auctions", "An auction appears here as soon as its gate opens.")])

    def choice(name: str, values: Iterable[str], label: Callable[[str], str] = str) -> Field:
        options = {each: label(each) for each in sorted({*values, query.get(name, "")} - {""})}
        return Field(name, words.phrase(name), query.get(name, ""), {"": "All"} | options)

    text, day, order = (
        query.get("find", "").strip().casefold(),
        _day(query.get("on", "")),
        query.get("sort", ""),
    )
    choices = [
        Field("find", "Find an auction", query.get("find", "")),
        choice("product", (product for each in found for product in each.products)),
        Field("on", "Delivery day", str(day or ""), kind="date"),
        choice("state", (each.state for each in found), words.phrase),
        choice("region", (each.gate.region for each in found)),
        Field("sort", "Sort by", order, {name: label for name, (label, _) in _ORDERS.items()}),
    ]
    found = [
        each
        for each in found
        if text in f"{each.gate.auction_id} {each.gate.rules.name}".casefold()
        and query.get("product", "") in ("", *each.products)
        and query.get("state", "") in ("", each.state)
        and query.get("region", "") in ("", each.gate.region)
        and (day is None or day in each.gate.period.days)
    ]
    for name in ("name", "", order if order in _ORDERS else ""):
        found.sort(key=_ORDERS[name][1])
    shown, pages = paged(found, query)
    headings = ["Auction", "State", "Delivery", "Region", "Products", "Bids", "CZC (MWh)"]
    table = (
        Table(headings, [_row(visit, each) for each in shown], (5, 6))
        if found
        else Text("None fits.", "empty")
    )
    note = [Text("An older auction is read from Kafka when you open it.", "note")] * bool(snapshot.older)
    return Page([Card("Auctions", [table, *pages, *note])], choices)


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text)
    except ValueError:
        return None


def _row(visit: Visit, each: Listed) -> list[Cell]:
    gate, record = each.gate, each.record
    bids = bid_count(record) if record else None
    return [
        Link(gate.auction_id, link("auction", f"{gate.region}/{gate.auction_id}")),
        badge(record, visit.snapshot.market_time(record)) if record else Badge(words.phrase(each.state)),
        words.delivery(gate.period),
        gate.region,
        ", ".join(each.products),
        "" if bids is None else f"{bids:,}",
        words.amount(record.allocated_mwh) if record and record.outcome else "",
    ]
