"""Which bids were taken, and why. Only for the operator."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Card, Cell, Table, Text, empty
from czca.dashboard.state.records import Evidence
from czca.dashboard.views.selection import Selection
from czca.studies.bid_reasons import ExplainedBid, Judged, explained_bids

_MOST_ROWS = 30
_MOST_LABELS = 8


def explained(evidence: Evidence, bids: Iterable[Judged]) -> Iterator[ExplainedBid]:
    return explained_bids(bids, evidence.case.period, evidence.result.zones, evidence.result.status)


def matching(evidence: Evidence, text: str) -> list[Judged]:
    """By a part of the id or the BSP's name. A whole id comes first."""
    part = text.casefold()
    found = [each for each in evidence.bids if any(part in name.casefold() for name in each[0].key)]
    return sorted(found, key=lambda each: (each[0].bid_id != text, each[0].start, each[0].key))


def bid_cards(chosen: Selection, evidence: Evidence) -> Iterator[Card]:
    start, end = chosen.record.period.interval(chosen.czc.mtu)
    here = [
        (bid, result)
        for bid, result in evidence.bids
        if bid.start < end and start < bid.end and (bid.product, bid.direction) == chosen.reserve
    ]
    here.sort(key=lambda each: (each[0].price, -each[1].accepted_mw, each[0].key))
    name = f"{words.reserve(*chosen.reserve)}, {words.interval(start, end)}"
    for zone in chosen.border:
        yield _merit_order(f"Bids in {zone}: {name}", [each for each in here if each[0].zone == zone])
    if not chosen.query.get("bid") and (near := [each for each in here if each[0].zone in chosen.border]):
        rows = sorted(explained(evidence, near), key=lambda row: abs(row.bid.price - row.zone_price))
        rows = sorted(rows[:_MOST_ROWS], key=lambda row: (row.bid.zone, row.bid.price))
        note = f"The {len(rows)} of {len(near):,} bids nearest their zone's price. Search for any other."
        more = [Text(note, "note")] if len(near) > len(rows) else []
        yield Card("Why each bid was taken or not", [bid_table(rows), *more])


def search_card(evidence: Evidence, text: str) -> Card:
    title, found = f"Bids that match “{text}”", matching(evidence, text)
    if not found:
        return empty(title, "No bid's id and no BSP's name contains this.")
    more = [Text(f"The first {_MOST_ROWS} of {len(found):,}.", "note")] if len(found) > _MOST_ROWS else []
    return Card(title, [bid_table(explained(evidence, found[:_MOST_ROWS])), *more])


def bid_table(rows: Iterable[ExplainedBid]) -> Table:
    def cells(row: ExplainedBid) -> list[Cell]:
        bid = row.bid
        what = f"{bid.zone} {words.reserve(bid.product, bid.direction)}"
        when = words.interval(bid.start, bid.end)
        return [bid.bid_id, bid.bsp, what, when, f"{bid.volume_mw:,}", words.cents(bid.price), row.why]

    headings = ["Bid", "BSP", "Product", "Time", "MW", "EUR/MW/h", "Why"]
    return Table(headings, [cells(row) for row in rows], (4, 5))


def _merit_order(title: str, bids: Sequence[Judged]) -> Card:
    """Of bids in order of price."""
    if not bids:
        return empty(title, "There is none.", wide=False)
    traces, starts = [], [0, *accumulate(bid.volume_mw for bid, _ in bids)]
    taken = [(bid, start, result.accepted_mw) for (bid, result), start in zip(bids, starts, strict=False)]
    left = [(bid, start + mw, bid.volume_mw - mw) for bid, start, mw in taken]
    for name, colour, parts in (("Taken", charts.BLUE, taken), ("Not taken", "#c3ccd6", left)):
        pieces = [(bid, start, mw) for bid, start, mw in parts if mw]
        trace = charts.bars(name, [at for _, at, _ in pieces], [bid.price for bid, *_ in pieces], colour)
        trace |= {"width": [mw for *_, mw in pieces], "offset": 0, "hoverinfo": "text"}
        trace["marker"]["line"] = {"color": "white", "width": 0.7}
        trace["hovertext"] = [f"{b.bid_id} of {b.bsp}: {mw:,} MW at {b.price}" for b, _, mw in pieces]
        if len(bids) <= _MOST_LABELS:
            trace |= {"text": [bid.bid_id for bid, *_ in pieces], "textposition": "inside"}
        traces.append(trace)
    x = charts.amounts("Offered, cheapest first (MW)", range=[0, starts[-1]])
    y = charts.amounts("Price (EUR/MW/h)")
    chart = charts.chart("The merit order", traces, x, y, height=260, barmode="overlay", showlegend=True)
    return Card(title, [chart], wide=False)
