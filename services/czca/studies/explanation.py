"""Why a border direction got as many MW as it did in one MTU, and no more."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum

from czca.market.amounts import ZERO, Fine
from czca.market.auction import Auction, BorderMtu
from czca.market.inputs.rows import OrderKind
from czca.market.products import Border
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
_AMPLE_MW = 1_000_000


class Stop(StrEnum):
    """What kept balancing from the next MW."""

    LIMIT = "limit"
    ENERGY_VALUE = "energy_value"
    NO_GAIN = "no_gain"
    BID_CONDITIONS = "bid_conditions"
    LOCAL_MINIMUM = "local_minimum"
    NETWORK_ELEMENT = "network_element"
    CONTROL_BLOCK = "control_block"
    EXCHANGE_LIMIT = "exchange_limit"
    SHARING_BAND = "sharing_band"
    OTHER_BORDER = "other_border"
    SEARCH = "search"


@dataclass(frozen=True, slots=True)
class Obstacle:
    name: str | None
    """The zone, element or border direction, if one alone is in the way."""
    value_without: Fine
    """What the next MW would be worth to balancing without it."""


@dataclass(frozen=True, slots=True)
class Explanation:
    """Values are in EUR/MWh."""

    allocated_mw: int
    limit_mw: int
    balancing: Curve
    """With every bid divisible, in this MTU alone."""
    as_decided: Curve | None
    """With blocks and yes/no decisions held as cleared. None if there are none, or they are not known."""
    energy: Curve
    meeting_mw: int
    """Where `balancing` meets `energy` or the limit. Of several such points, the nearest."""
    stop: Stop
    obstacle: Obstacle | None = None


def explain(
    auction: Auction,
    czc: BorderMtu,
    allocations: Iterable[Allocation | ProvisionalAllocation],
    accepted_mw: Mapping[tuple[str, str], int] | None,
) -> Explanation:
    """`auction` is the one that took the CZC, and `accepted_mw` what its bids won, by BSP and bid id."""
    start = auction.period.start_of(czc.mtu)
    taken_mw: Counter[BorderMtu] = Counter()
    for row in allocations:
        if row.start <= start < row.end:
            taken_mw[BorderMtu(row.from_zone, row.to_zone, 0)] += row.allocated_mw
    auction, czc = one_mtu(auction, czc.mtu), czc._replace(mtu=0)
    allocated_mw, limit_mw = taken_mw[czc], auction.limit_mw.get(czc, 0)
    beyond_mw = min(limit_mw + max(10, limit_mw // 4), int(auction.capacity_mw.get(czc, 0)))
    up_to_mw = max(beyond_mw, allocated_mw + 1)

    divisible = all_divisible(auction)
    values = BorderValues(divisible, czc, allocated_mw, up_to_mw)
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
    for stop, name, lifted in _without_each_obstacle(divisible, czc, taken_mw):
        if (value := BorderValues(lifted, czc, allocated_mw, up_to_mw).next_for_balancing()) > to_beat:
            return replace(found, stop=stop, obstacle=Obstacle(name, value))
    if not wins:
        return replace(found, stop=Stop.ENERGY_VALUE if worth > _TIE else Stop.NO_GAIN)
    left_out = (conditional and decided is None) or any(o.kind is OrderKind.BLOCK for o in auction.orders)
    return replace(found, stop=Stop.BID_CONDITIONS if left_out else Stop.SEARCH)


def _without_each_obstacle(
    auction: Auction, czc: BorderMtu, taken_mw: Counter[BorderMtu]
) -> Iterator[tuple[Stop, str | None, Auction]]:
    """The nearest first."""
    with_minimum = {slot.zone for slot, row in auction.demand.items() if row.min_local_mw}
    near = [zone for zone in (czc.to_zone, czc.from_zone) if zone in with_minimum]
    for zone in (*near, None) if with_minimum else ():
        demand = {
            slot: replace(row, min_local_mw=0) if zone in (None, slot.zone) else row
            for slot, row in auction.demand.items()
        }
        yield Stop.LOCAL_MINIMUM, zone, replace(auction, demand=demand)
    if elements := auction.network_elements[0]:
        for element in elements:
            load_mw = sum(mw * element.load(*other[:2]) for other, mw in taken_mw.items())
            if load_mw + element.load(*czc[:2]) > element.ram_mw:
                rest = [other for other in elements if other is not element]
                yield Stop.NETWORK_ELEMENT, element.element, replace(auction, network_elements={0: rest})
        yield Stop.NETWORK_ELEMENT, None, replace(auction, network_elements={})
    if auction.rules.control_blocks:
        yield Stop.CONTROL_BLOCK, None, replace(auction, rules=replace(auction.rules, control_blocks=()))
    if auction.exchange_limit_mw:
        yield Stop.EXCHANGE_LIMIT, None, replace(auction, exchange_limit_mw={})
    if bands := {route: _AMPLE_MW for route in auction.sharing_mw if route.czc == czc}:
        yield Stop.SHARING_BAND, None, replace(auction, sharing_mw={**auction.sharing_mw, **bands})
    full = {other: _AMPLE_MW for other, mw in sorted(auction.limit_mw.items()) if taken_mw[other] >= mw}
    for other in full:
        if other.to_zone == czc.from_zone or other.from_zone == czc.to_zone:
            wider = {**auction.limit_mw, other: _AMPLE_MW}
            yield Stop.OTHER_BORDER, str(Border(*other[:2])), replace(auction, limit_mw=wider)
    if full:
        yield Stop.OTHER_BORDER, None, replace(auction, limit_mw={**auction.limit_mw, **full})
