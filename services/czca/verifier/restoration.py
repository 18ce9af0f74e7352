"""What a curtailment may be said to cost: bids that were still open, and cover that is really missing."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from czca.market.amounts import to_cents
from czca.market.auction import Auction, BorderMtu, Route, Slot
from czca.market.columns import replaced
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.bids import Bid
from czca.market.periods import Period
from czca.market.result import Allocation, Result, ZoneResult
from czca.market.settlement.curtailment import Restoration, Uncovered
from czca.verifier.awards import bid_text
from czca.verifier.axes import Axes
from czca.verifier.cover import demand_is_met, local_minimums, sharing, substitution
from czca.verifier.volumes import Terms, Volumes

_Accepted = Counter[tuple[str, str]]


@dataclass(frozen=True, slots=True)
class Routing:
    """How old and new capacity together reach the zones. It is the proof of a restoration's cover."""

    exchange_mw: Mapping[Route, int]
    sharing_mw: Mapping[Route, int]
    substitution_mw: Mapping[tuple[Slot, Slot], int]
    """From the faster product to the slower."""


def restoration_violations(
    auction: Auction, result: Result, restorations: Sequence[Restoration], routing: Routing
) -> Iterator[str]:
    """Of the last restoration."""
    *earlier, last = restorations
    before: _Accepted = Counter({(row.bsp, row.bid_id): row.accepted_mw for row in result.bids})
    for row in (row for each in earlier for row in each.replacements):
        before[row.bsp, row.bid_id] += row.volume_mw
    after = before.copy()
    for row in last.replacements:
        after[row.bsp, row.bid_id] += row.volume_mw
    yield from _replacement_violations(auction, last)
    yield from _bid_rule_violations(auction.bids, before, after)

    period = auction.period
    touched = {(cut.direction, mtu) for cut in last.cuts for mtu in period.span(cut)}
    short_mw = Counter({_slot(period, row): row.shortfall_mw for row in result.zones})
    for gone in (row for each in earlier for row in each.uncovered):
        short_mw[_slot(period, gone)] += gone.volume_mw
    cover_before = {
        slot: replace(
            row,
            volume_mw=row.volume_mw - short_mw[slot],
            min_local_mw=max(0, row.min_local_mw - short_mw[slot]),
        )
        for slot, row in auction.demand.items()
        if slot[2:] in touched
    }
    bands = {_route(period, row): row.sharing_mw for row in result.allocations}
    cuts = (cut for each in restorations for cut in each.cuts)
    axes = Axes(auction, (route.czc[:2] for route in (*routing.exchange_mw, *routing.sharing_mw)))
    yield from _route_violations(axes, result.allocations, cuts, routing)
    rules = replace(auction.rules, limit=replace(auction.rules.limit, protect_local_minimums=False))
    terms = Terms(replaced(auction, demand=cover_before, sharing_mw=bands, rules=rules), axes)
    yield from _cover_violations(terms, after, last, routing)


def _replacement_violations(auction: Auction, restoration: Restoration) -> Iterator[str]:
    bids = {bid.key: bid for bid in auction.bids}
    for row in restoration.replacements:
        if (bid := bids.get((row.bsp, row.bid_id))) is None:
            yield f"Bid {row.bid_id!r} of {row.bsp!r}: the auction has no such bid."
        elif row.volume_mw < 1 or row.zone != bid.zone:
            yield f"{bid_text(bid)}: it is named with no volume, or in another zone."
        elif row.cost != _cost(auction.period, row.volume_mw * len(auction.period.span(bid)), bid.price):
            yield f"{bid_text(bid)}: its cost is not its volume at its own price."


def _bid_rule_violations(bids: Sequence[Bid], before: _Accepted, after: _Accepted) -> Iterator[str]:
    exclusive = Counter((bid.bsp, bid.exclusive_group) for bid in bids if after[bid.key])
    linked: defaultdict[tuple[str, str | None], set[bool]] = defaultdict(set)
    for bid in bids:
        linked[bid.bsp, bid.linked_group].add(after[bid.key] > 0)
    for bid in (bid for bid in bids if after[bid.key] != before[bid.key]):
        if after[bid.key] > bid.volume_mw:
            yield f"{bid_text(bid)}: more is taken than the {bid.volume_mw - before[bid.key]} MW still open."
        if after[bid.key] < bid.min_volume_mw:
            yield f"{bid_text(bid)}: less is taken than its minimum of {bid.min_volume_mw} MW."
        if bid.parent_bid_id is not None and not after[bid.bsp, bid.parent_bid_id]:
            yield f"{bid_text(bid)}: it is taken without its parent."
        if bid.exclusive_group is not None and exclusive[bid.bsp, bid.exclusive_group] > 1:
            yield f"{bid_text(bid)}: it is taken beside another of its exclusive group."
        if bid.linked_group is not None and False in linked[bid.bsp, bid.linked_group]:
            yield f"{bid_text(bid)}: it is taken without the rest of its linked group."


def _route_violations(
    axes: Axes, allocations: Sequence[Allocation], cuts: Iterable[CzcVolume], routing: Routing
) -> Iterator[str]:
    exchanged_mw = Counter({_route(axes.period, row): row.exchange_mw for row in allocations})
    left_mw = Counter({_route(axes.period, row): row.allocated_mw for row in allocations})
    for cut in cuts:
        left_mw[_route(axes.period, cut)] -= cut.volume_mw
    for route in sorted({*routing.exchange_mw, *routing.sharing_mw}):
        exchange_mw, sharing_mw = routing.exchange_mw.get(route, 0), routing.sharing_mw.get(route, 0)
        if not 0 <= exchange_mw <= exchanged_mw[route] or not 0 <= sharing_mw <= left_mw[route] - exchange_mw:
            yield f"{axes.routes.text(*route)}: it uses CZC that is curtailed, or was never allocated."


def _cover_violations(
    terms: Terms, accepted_mw: _Accepted, restoration: Restoration, routing: Routing
) -> Iterator[str]:
    """The auction's demand is the cover that each zone had, where the cuts fall."""
    auction, axes, period = terms.auction, terms.axes, terms.auction.period
    accepted: Counter[Slot] = Counter()
    for bid in auction.bids:
        for mtu in period.span(bid) if accepted_mw[bid.key] else ():
            accepted[Slot(bid.zone, bid.product, bid.direction, mtu)] += accepted_mw[bid.key]
    substituted = {(*a[:2], *b[1:]): mw for (a, b), mw in routing.substitution_mw.items()}
    volumes = Volumes(
        terms,
        axes.slots.array(accepted),
        axes.slots.array({}),
        axes.routes.array(routing.exchange_mw),
        axes.routes.array(routing.sharing_mw),
        axes.substitutions.array(substituted),
    )
    missing = terms.demand - volumes.cover
    short_mw: Counter[Slot] = Counter()
    for row in restoration.uncovered:
        slot = _slot(period, row)
        short_mw[slot] += row.volume_mw
        missing_mw = missing[axes.slots.rows([slot[:3]])[0], slot.mtu] if slot in auction.demand else 0
        if not 0 < row.volume_mw <= short_mw[slot] <= missing_mw:
            yield f"{axes.slots.text(*slot)}: more is reported uncovered than is missing."
        elif row.cost != _cost(period, row.volume_mw, auction.demand_price(slot)):
            yield f"{axes.slots.text(*slot)}: what is uncovered is not charged at the demand's price."
    volumes = replace(volumes, shortfall=axes.slots.array(short_mw))
    for rule in (demand_is_met, local_minimums, sharing, substitution):
        yield from (rule(volumes))


def _cost(period: Period, mw_mtus: int, price: Decimal) -> Decimal:
    return to_cents(mw_mtus * price * period.mtu_hours)


def _slot(period: Period, row: ZoneResult | Uncovered) -> Slot:
    return Slot(row.zone, row.product, row.direction, period.span(row).start)


def _route(period: Period, row: Allocation | CzcVolume) -> Route:
    czc = BorderMtu(row.from_zone, row.to_zone, period.span(row).start)
    return Route.over(czc, row.product, row.direction)
