"""Which bids were taken, and why. An operator sees all, and a BSP its own."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from czca.dashboard.drawing import axes, charts, words
from czca.dashboard.drawing.cards import Card, Cell, Field, Page, Table, Text, empty, locked
from czca.dashboard.drawing.paging import paged
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.result_tables import downloads
from czca.dashboard.views.selection import Selection, select
from czca.dashboard.views.stages import no_result
from czca.dashboard.views.visit import Visit
from czca.studies.bid_reasons import ExplainedBid, Judged, explained_bids

_MOST_HINTS = 300


def bids_page(visit: Visit) -> Page:
    chosen = select(visit.snapshot, visit.query)
    record, choices = chosen.record, chosen.choices(visit.snapshot)[:1]
    if record.final is None or record.cancelled:
        return Page([no_result(record)], choices)
    if record.bids is None:
        return Page([no_bids(record)], choices)
    choices += chosen.reserve_choice(or_all=True), search_choice(chosen)
    reserve, found = chosen.asked_reserve, matching(record, search_choice(chosen).value)
    return Page(
        [listing(chosen, [e for e in found if reserve in (None, (e[0].product, e[0].direction))])], choices
    )


def search_choice(chosen: Selection) -> Field:
    return Field("bid", "Find a bid or BSP", chosen.query.get("bid", "").strip()[:200])


def no_bids(record: AuctionRecord) -> Card:
    if record.payments is None:
        return Card("Why each bid was taken or not", [locked("Bids need")])
    return empty("Bids", "They are shown from the result on, while Kafka keeps the order book.")


def explained(record: AuctionRecord, bids: Iterable[Judged]) -> Iterator[ExplainedBid]:
    assert record.final is not None
    return explained_bids(bids, record.period, record.final.zones, record.final.status)


def matching(record: AuctionRecord, text: str) -> list[Judged]:
    """By a part of the id or the BSP's name. A whole id comes first, then the rejected ones."""
    part = text.casefold()
    found = [each for each in record.bids or () if part in f"{each[0].bsp}\n{each[0].bid_id}".casefold()]

    def order(each: Judged) -> tuple[object, ...]:
        bid, mw = each[0], each[1].accepted_mw
        return (
            bid.bid_id != text,
            (mw > 0) + (mw == bid.volume_mw),
            bid.start,
            bid.zone,
            bid.price,
            bid.bid_id,
        )

    return sorted(found, key=order)


def listing(chosen: Selection, found: Sequence[Judged]) -> Card:
    text = search_choice(chosen).value
    title = f"Bids that match “{text}”" if text else "Why each bid was taken or not"
    if not found:
        return empty(title, "No bid's id and no BSP's name contains this." if text else "There is none.")
    shown, pages = paged(found, chosen.paging)
    rejected = sum(not result.accepted_mw for _, result in found)
    note = Text(f"{words.counted(len(found), 'bid')}, {rejected:,} rejected. Those come first.", "note")
    return Card(title, [note, _table(explained(chosen.record, shown)), *pages, *downloads(chosen, "bids")])


def at_the_border(chosen: Selection) -> list[Judged]:
    """In the chosen MTU and product, by price."""
    start, end = chosen.record.period.interval(chosen.czc.mtu)
    reserve, zones = chosen.reserve, chosen.border
    here = [
        (bid, result)
        for bid, result in chosen.record.bids or ()
        if bid.zone in zones
        and bid.start < end
        and start < bid.end
        and (bid.product, bid.direction) == reserve
    ]
    return sorted(here, key=lambda each: (each[0].price, -each[1].accepted_mw, each[0].key))


def merit_orders(chosen: Selection, here: Sequence[Judged]) -> Iterator[Card]:
    name = (
        f"{words.reserve(*chosen.reserve)}, {words.interval(*chosen.record.period.interval(chosen.czc.mtu))}"
    )
    for zone in chosen.border:
        yield _merit_order(f"Bids in {zone}: {name}", [each for each in here if each[0].zone == zone])


def _table(rows: Iterable[ExplainedBid]) -> Table:
    def cells(row: ExplainedBid) -> list[Cell]:
        bid = row.bid
        what = f"{bid.zone} {words.reserve(bid.product, bid.direction)}"
        figures = f"{bid.volume_mw:,}", words.cents(bid.price), words.cents(row.result.remuneration)
        return [bid.bid_id, bid.bsp, what, words.interval(bid.start, bid.end), *figures, row.why]

    headings = ["Bid", "BSP", "Product", "Time", "MW", "EUR/MW/h", "Paid (EUR)", "Why"]
    return Table(headings, [cells(row) for row in rows], (4, 5, 6))


def _merit_order(title: str, bids: Sequence[Judged]) -> Card:
    if not bids:
        return empty(title, "There is none.", wide=False)
    starts = [0, *accumulate(bid.volume_mw for bid, _ in bids)]
    placed = [
        (bid, start, start + result.accepted_mw) for (bid, result), start in zip(bids, starts, strict=False)
    ]
    lines = [
        charts.Line("Taken", [(start, cut, bid.price) for bid, start, cut in placed], charts.BLUE, "area"),
        charts.Line(
            "Not taken",
            [(cut, at + bid.volume_mw, bid.price) for bid, at, cut in placed],
            charts.GREY,
            "faint",
        ),
    ]
    hints: list[tuple[axes.Number, axes.Number, str]] = [
        (
            at,
            at + bid.volume_mw,
            f"{bid.bid_id} of {bid.bsp}: {bid.volume_mw:,} MW at {words.cents(bid.price)}",
        )
        for bid, at, _ in placed[:_MOST_HINTS]
    ]
    x, y = (
        axes.amounts("Offered, cheapest first (MW)", starts),
        axes.amounts("Price (EUR/MW/h)", [bids[-1][0].price]),
    )
    return Card(title, [charts.Plot("The merit order", x, y, lines, hints)], wide=False)
