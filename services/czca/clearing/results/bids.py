"""What each bid won, what it is paid, and why it did not win more."""

from decimal import Decimal

import numpy as np

from czca.clearing.data.axes import NONE, exact, millionths
from czca.clearing.data.volumes import Volumes
from czca.market.amounts import CENT
from czca.market.causes import Cause
from czca.market.columns import Column, Columns, Integers
from czca.market.periods import Period
from czca.market.result import BidResult, Reason
from czca.market.rules.rulebook import Pricing


def bid_results(volumes: Volumes, prices: Integers, causes: Column[str | None]) -> Columns[BidResult]:
    """`causes` go by aggregated bid."""
    bids, auction = volumes.data.bids, volumes.data.auction
    asked, cleared = volumes.asked * bids.mtus, bids.price_sums(prices)
    paid = asked if auction.rules.pricing is Pricing.PAY_AS_BID else cleared
    accepted_mw = bids.shared_out(volumes.accepted_mw)
    ids, bsps = bids.rows.column("bid_id"), bids.rows.column("bsp")
    rows = np.lexsort((ids.ranks(), bsps.ranks()))
    own, reasons = bids.of_row[rows], _reasons(volumes, accepted_mw, cleared - asked).take(rows)
    drew_later = reasons.where(lambda reason: reason is Reason.LOTTERY)
    cause = Column.of_numbers(
        2 * causes.codes[own] + drew_later,
        lambda code: f"{causes.values[code // 2]}; {Cause.LOTTERY}" if code % 2 else causes.values[code // 2],
    )
    profits = exact(volumes.asked - millionths(bids.price)).only(bids.is_combined & volumes.data.is_usable)
    columns = {
        "bid_id": ids.take(rows),
        "bsp": bsps.take(rows),
        "accepted_mw": Column.of_numbers(accepted_mw[rows], int),
        "remuneration": payments(accepted_mw[rows], paid[own], auction.period),
        "reason": reasons,
        "cause": cause.only(reasons.where()),
        "energy_profit": profits.take(own),
    }
    return Columns(BidResult, columns)


def payments(volumes_mw: Integers, prices: Integers, period: Period) -> Column[Decimal]:
    """For one MTU at these prices in millionths, rounded half up. Python's integers cannot overflow."""
    per_cent = 60 * 10_000
    amounts = volumes_mw.astype(object) * prices.astype(object) * period.mtu_minutes
    return Column.of(((amounts + per_cent // 2) // per_cent).tolist()).map(lambda cents: cents * CENT)


def _reasons(volumes: Volumes, accepted_mw: Integers, margin: Integers) -> Column[Reason | None]:
    """The most telling reason first: a rival of its own, then its price, then its conditions."""
    bids, own = volumes.data.bids, volumes.data.bids.of_row
    is_won = volumes.accepted_mw > 0
    decided_groups = bids.exclusive_group[is_won & (bids.exclusive_group != NONE)]
    is_equal_won = np.isin(bids.first_ticket, bids.first_ticket[is_won])[own]
    reasons, applies = zip(
        (None, accepted_mw >= bids.row_mw),
        (Reason.LOTTERY, is_equal_won & (bids.first_ticket[own] != np.arange(len(own)))),
        (Reason.NOT_NEEDED, is_equal_won & (margin >= 0)[own]),
        (Reason.EXCLUSIVE_GROUP, (np.isin(bids.exclusive_group, decided_groups) & ~is_won)[own]),
        (Reason.PRICE_TOO_HIGH, margin[own] < 0),
        (Reason.PARENT_REJECTED, (bids.is_child & ~is_won[bids.parent])[own]),
        (Reason.LINKED_GROUP, bids.is_linked[own]),
        (Reason.INDIVISIBLE, bids.least_mw[own] > 1),
        (Reason.BLOCK, ((bids.mtus > 1) & (margin > 0))[own]),
        (Reason.NOT_NEEDED, np.ones(len(own), bool)),
        strict=True,
    )
    return Column.of_numbers(np.argmax(applies, axis=0), int).map(reasons.__getitem__)
