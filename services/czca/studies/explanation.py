"""Why a border direction got as many MW as it did in one MTU, and no more."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum

import numpy as np

from czca.clearing.model.algebra import Limit
from czca.clearing.solver.program import Indices
from czca.market.amounts import ZERO, Fine
from czca.market.auction import Auction, BorderMtu
from czca.market.inputs.rows import OrderKind
from czca.market.result import Allocation, ProvisionalAllocation
from czca.studies.value_curves import (
    BorderValues,
    Curve,
    all_divisible,
    as_decided,
    has_conditions,
    one_mtu,
    value_of,
)

_TIE = Decimal("0.0002")
"""The curves have four decimals."""


class Stop(StrEnum):
    """What kept balancing from the next MW, where no limit of the model was an obstacle."""

    LIMIT = "limit"
    ENERGY_VALUE = "energy_value"
    NO_GAIN = "no_gain"
    BID_CONDITIONS = "bid_conditions"
    SEARCH = "search"


@dataclass(frozen=True, slots=True)
class Obstacle:
    name: str | None
    """The zone, element or border direction, if one alone is in the way."""
    value_without: Fine
    """What the next MW would be worth to balancing without it."""
    wording: str


@dataclass(frozen=True, slots=True)
class Explanation:
    """Values are in EUR/MWh."""

    allocated_mw: int
    limit_mw: int
    balancing: Curve
    """With every bid divisible, in this MTU alone."""
    as_decided: Curve | None
    """With blocks and binary decisions held as cleared. None if there are none, or they are not known."""
    energy: Curve
    meeting_mw: int
    """Where `balancing` meets `energy` or the limit. Of several such points, the nearest."""
    stop: str
    """A `Stop`, or with an obstacle the name of its `Limit`."""
    obstacle: Obstacle | None = None


def explain(
    auction: Auction,
    czc: BorderMtu,
    allocations: Iterable[Allocation | ProvisionalAllocation],
    accepted_mw: Mapping[tuple[str, str], int] | None,
) -> Explanation:
    """`auction` is the one that took the CZC, and `accepted_mw` what its bids won, by BSP and bid id."""
    start = auction.period.start_of(czc.mtu)
    own = [
        row for row in allocations if (row.from_zone, row.to_zone) == czc[:2] and row.start <= start < row.end
    ]
    auction, czc = one_mtu(auction, czc.mtu), czc._replace(mtu=0)
    allocated_mw, limit_mw = sum(row.allocated_mw for row in own), auction.limit_mw.get(czc, 0)
    beyond_mw = min(limit_mw + max(10, limit_mw // 4), int(auction.capacity_mw.get(czc, 0)))
    up_to_mw = max(beyond_mw, allocated_mw + 1)

    values = BorderValues(all_divisible(auction), czc, allocated_mw, up_to_mw)
    balancing, energy, decided = values.balancing(), values.energy(), None
    conditional = any(has_conditions(bid, auction.period) for bid in auction.bids)
    if conditional and accepted_mw is not None:
        decided = BorderValues(as_decided(auction, accepted_mw), czc, allocated_mw, up_to_mw).balancing()

    def lead(curve: Curve, mw: int) -> Decimal:
        return (value_of(curve, mw) or ZERO) - (value_of(energy, mw) or ZERO)

    leads = [lead(balancing, mw) for mw in range(1, min(limit_mw, up_to_mw) + 1)]
    meeting_mw = min(max(allocated_mw, sum(x > _TIE for x in leads)), sum(x >= -_TIE for x in leads))
    found = Explanation(allocated_mw, limit_mw, balancing, decided, energy, meeting_mw, Stop.LIMIT)
    if allocated_mw >= limit_mw:
        return found
    next_mw = allocated_mw + 1
    worth, wins = value_of(balancing, next_mw) or ZERO, lead(balancing, next_mw) > _TIE
    if wins and decided is not None and lead(decided, next_mw) <= _TIE:
        return replace(found, stop=Stop.BID_CONDITIONS)
    to_beat = max(worth, value_of(energy, next_mw) or ZERO) + _TIE
    for limit, name, rows in list(_obstacles(values)):
        values.lift(rows)
        if (value := values.next_for_balancing()) > to_beat:
            wording = limit.wording_of_one.format(name) if name else limit.wording
            return replace(found, stop=limit.name, obstacle=Obstacle(name, value, wording))
    if not wins:
        return replace(found, stop=Stop.ENERGY_VALUE if worth > _TIE else Stop.NO_GAIN)
    left_out = (conditional and decided is None) or any(o.kind is OrderKind.BLOCK for o in auction.orders)
    return replace(found, stop=Stop.BID_CONDITIONS if left_out else Stop.SEARCH)


def _obstacles(values: BorderValues) -> Iterator[tuple[Limit, str | None, Indices]]:
    """The rows of each limit that binds: first those of one name, the nearest first, and then all of them."""
    matrix, is_full, is_near = values.matrix, values.full_rows(), values.rows_with_border()
    for limit in dict.fromkeys(family.limit for family in matrix.families if family.limit):
        families = [family for family in matrix.families if family.limit == limit]
        rows = np.concatenate([matrix.rows[family] for family in families])
        if limit.wording_of_one:
            names = np.array(
                [f.name_of(i) for f in families if f.name_of for i in matrix.indices[f].tolist()]
            )
            for name in dict.fromkeys([*names[(is_full & is_near)[rows]], *names[is_full[rows]]]):
                yield limit, str(name), rows[names == name]
        rows = rows[is_near[rows] | limit.reaches_other_borders]
        if is_full[rows].any():
            yield limit, None, rows
