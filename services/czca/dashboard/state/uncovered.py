"""What is still uncovered, over an auction and its further rounds."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from czca.dashboard.state.records import AuctionRecord


def with_uncovered(
    records: Sequence[AuctionRecord], alerted: Collection[tuple[str, str]]
) -> Iterator[AuctionRecord]:
    """A round buys all that its MTUs lack, so its shortfall replaces the earlier one and does not add to it.

    `alerted` are the auctions, with their regions, whose cover the service has found lacking.
    """
    rounds = defaultdict(list)
    for record in records:
        if record.round_of and record.final:
            rounds[record.region, record.round_of].append(record)
    for record in records:
        first = record.region, record.round_of or record.auction_id
        lacking = [row for row in record.final.zones if row.shortfall_mw] if record.final else []
        bought_again = {
            (row.zone, row.product, row.direction, row.start)
            for later in (rounds[first] if lacking else ())
            if later.final and _order(later) > _order(record)
            for row in later.final.zones
            if row.demand_mw
        }
        uncovered_mw = Counter[str]()
        for row in lacking:
            if (row.zone, row.product, row.direction, row.start) not in bought_again:
                uncovered_mw[row.zone] += row.shortfall_mw
        yield replace(record, uncovered_mw=uncovered_mw, lacks_cover=bool(uncovered_mw) or first in alerted)


def _order(record: AuctionRecord) -> tuple[int, str]:
    """A round's id is its first auction's and a number."""
    return len(record.auction_id), record.auction_id
