"""The bids of a cooperation's earlier two-step auctions, from which later ones forecast."""

import hashlib
from dataclasses import dataclass, replace

from czca.market.columns import Rows, columns_of
from czca.market.inputs.bids import Bid
from czca.messages.auctions import OrderBook
from czca.processor_contract import Context, Table
from czca.processors import retention
from czca.processors.answers import row_key


@dataclass(frozen=True)
class EarlierBids:
    """The bids of one closed auction."""

    bids: Rows[Bid] = Rows(Bid, required=True)


EARLIER_BIDS = Table("earlier_bids", EarlierBids)

_BIDS = "bids "


def keep(context: Context, book: OrderBook) -> None:
    key = row_key(book.rules.name, book.auction_id)
    context.table(EARLIER_BIDS)[key] = EarlierBids(columns_of(book, "bids"))
    retention.keep(context, _BIDS + key, retention.REFERENCE_DAYS, after=book.period.end)


def drop(context: Context, expired: str) -> None:
    if expired.startswith(_BIDS):
        context.table(EARLIER_BIDS).pop(expired.removeprefix(_BIDS), None)


def of_cooperation(context: Context, book: OrderBook) -> tuple[Bid, ...]:
    """Two auctions may have used one id or group, so each auction's BSPs count as its own."""
    table, rules = context.table(EARLIER_BIDS), book.rules
    keys = sorted(key for key in table if key.startswith(row_key(rules.name)))
    # A name enters the lottery, so it must not depend on which other auctions are still kept.
    labels = {key: hashlib.sha256(key.encode()).hexdigest()[:12] for key in keys}
    return tuple(
        replace(bid, bsp=f"{label}/{bid.bsp}")
        for key, label in labels.items()
        for bid in table[key].bids
        if bid.zone in rules.zones and bid.product in rules.products
    )
