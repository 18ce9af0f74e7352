"""What is still uncovered, over an auction and its further rounds."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from czca.dashboard.state.records import AuctionRecord
from czca.market.awards.cover import joined
from czca.market.inputs.rows import Demand


def with_uncovered(
    records: Sequence[AuctionRecord], alerted: Collection[tuple[str, str]]
) -> Iterator[AuctionRecord]:
    """A round buys all that its MTUs lack, so its shortfall replaces the earlier one and does not add to it.

    `alerted` are the auctions, with their regions, whose cover the service has found lacking.
    """
    rounds = defaultdict(list)
    for record in records:
        if record.round_of and not record.cancelled:
            rounds[record.region, record.round_of].append(record)
    for record in records:
        first = record.region, record.round_of or record.auction_id
        bought_again = {
            (row.zone, row.product, row.direction, row.start)
            for later in (rounds[first] if record.short else ())
            if later.final and _order(later) > _order(record)
            for row in later.final.zones
            if row.demand_mw
        }
        uncovered = joined(
            Demand(*place, row.end, row.shortfall_mw)
            for row in sorted(record.short, key=lambda row: (row.zone, row.product, row.direction, row.start))
            if (place := (row.zone, row.product, row.direction, row.start)) not in bought_again
        )
        lacks_cover, own = (
            bool(uncovered) or first in alerted,
            () if record.round_of else tuple(rounds[first]),
        )
        yield (
            replace(record, uncovered=uncovered, lacks_cover=lacks_cover, rounds=own)
            if lacks_cover or own
            else record
        )


def _order(record: AuctionRecord) -> tuple[int, str]:
    """A round's id is its first auction's and a number."""
    return len(record.auction_id), record.auction_id
