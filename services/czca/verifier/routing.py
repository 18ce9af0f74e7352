"""The routing is the cheapest for the accepted bids, and a tie goes to energy.

A fault here comes with its proof: a move of one MW that is made, found to break no rule and found to be
better. The search for such moves may therefore be as rough as it likes.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice

from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu, Route, Slot
from czca.market.products import Direction, Product
from czca.market.result import Status
from czca.verifier.bids import margin
from czca.verifier.capacity import grid_violations, route_violations
from czca.verifier.control_blocks import control_block_violations
from czca.verifier.cover import demand_mw, local_minimum_binds, slot_violations
from czca.verifier.least_squares import SecondsLeft
from czca.verifier.moves import Change, Lever, Move, Network, improving_moves
from czca.verifier.outcome import Outcome
from czca.verifier.volumes import Volumes, time_text

WORTHWHILE = Decimal("0.005")
"""EUR per MW and hour. A smaller saving is within what a solver gives up to break ties."""

MOVES_TRIED = 12
"""For each product, direction and MTU; it keeps the time linear where most moves break a rule."""


Market = tuple[Product, Direction, int]
"""With its MTU: the last three fields of a slot and of a route."""


def routing_violations(outcome: Outcome, seconds_left: SecondsLeft) -> Iterator[str]:
    if outcome.result.status is Status.FALLBACK:
        return
    for (product, direction, mtu), network in _networks(outcome).items():
        seconds_left()
        for move in islice(filter(_is_better, improving_moves(network)), MOVES_TRIED):
            if _is_allowed(outcome, move, mtu):
                verdict = (
                    "it would be cheaper"
                    if move.cost <= -WORTHWHILE
                    else ("a tie goes to energy, and it would cost no more and take less CZC")
                )
                steps = ", ".join(map(_change_text, move.changes))
                yield f"{product} {direction}, {time_text(outcome.auction, mtu)}: {verdict} to {steps}."
                break


def _is_better(move: Move) -> bool:
    return move.cost <= -WORTHWHILE or (move.cost <= 0 and move.czc_mw < 0)


def _change_text(change: Change) -> str:
    amount = "1 MW more" if change.mw > 0 else "1 MW less"
    if isinstance(change.place, Route):
        return f"{change.lever} {amount} from {change.place.provider} for {change.place.receiver}"
    return f"{change.lever} {amount} in {change.place.zone}"


def _networks(outcome: Outcome) -> dict[Market, Network]:
    networks: defaultdict[Market, Network] = defaultdict(Network)
    _add_routes(outcome, networks)
    _add_zones(outcome, networks)
    if outcome.result.status is Status.OPTIMAL:
        _add_bids(outcome, networks)
    return networks


def _add_routes(outcome: Outcome, networks: defaultdict[Market, Network]) -> None:
    auction, volumes = outcome.auction, outcome.volumes

    def move(lever: Lever, route: Route, mw: int, czc: BorderMtu) -> Move:
        return Move(mw * _sure_weight(outcome, czc), mw, (Change(lever, route, mw),))

    for route, czc in outcome.open_routes.items():
        if _day_ahead_leaves_room(outcome, czc):
            link = (route.provider, route.receiver, move(Lever.EXCHANGE, route, 1, czc))
            networks[route[2:]].links.append(link)
    for route, mw in volumes.exchanged.items():
        if mw:
            link = (route.receiver, route.provider, move(Lever.EXCHANGE, route, -1, route.czc))
            networks[route[2:]].links.append(link)
    for route, band_mw in auction.sharing_mw.items():
        network, shared_mw = networks[route[2:]], volumes.shared[route]
        if shared_mw:
            network.takers.append((route.receiver, move(Lever.SHARE, route, -1, route.czc), True))
        most_mw = min(band_mw, demand_mw(auction, route.source), volumes.held(route.source))
        if shared_mw < most_mw and _day_ahead_leaves_room(outcome, route.czc):
            network.givers.append((route.receiver, move(Lever.SHARE, route, 1, route.czc), True))


def _add_zones(outcome: Outcome, networks: defaultdict[Market, Network]) -> None:
    auction, volumes = outcome.auction, outcome.volumes
    nothing = Move(ZERO, 0, ())
    for slot in outcome.zones:
        network, needed_mw = networks[slot[1:]], demand_mw(auction, slot)
        can_export = volumes.held(slot) > 0
        can_import = not local_minimum_binds(auction, volumes, slot)
        network.takers.append((slot.zone, nothing, can_import))
        if volumes.cover(slot) > needed_mw:
            network.givers.append((slot.zone, nothing, can_export))
        elif volumes.shortfall.get(slot, 0) < needed_mw:
            more = Move(auction.demand_price(slot), 0, (Change(Lever.GO_SHORT, slot, 1),))
            network.givers.append((slot.zone, more, can_export))
        if volumes.shortfall.get(slot):
            less = Move(-auction.demand_price(slot), 0, (Change(Lever.GO_SHORT, slot, -1),))
            network.takers.append((slot.zone, less, can_import))


def _add_bids(outcome: Outcome, networks: defaultdict[Market, Network]) -> None:
    """A block cannot change in one MTU alone."""
    for book in outcome.books:
        if len(book.slots) != 1:
            continue
        slot = book.slots[0]
        network = networks[slot[1:]]
        cheapest, dearest = margin(outcome, book)
        if cheapest is not None:
            network.givers.append(
                (slot.zone, Move(cheapest.price, 0, (Change(Lever.ACCEPT, slot, 1),)), True)
            )
        if dearest is not None:
            can_import = not local_minimum_binds(outcome.auction, outcome.volumes, slot)
            less = Move(-dearest.price, 0, (Change(Lever.ACCEPT, slot, -1),))
            network.takers.append((slot.zone, less, can_import))


def _sure_weight(outcome: Outcome, czc: BorderMtu) -> Decimal:
    """With order books the spread holds only at the margin, not for a whole MW, so flows stay as they are."""
    return max(ZERO, outcome.surcharge(czc)) if outcome.is_coupled(czc.mtu) else outcome.weight(czc)


def _day_ahead_leaves_room(outcome: Outcome, czc: BorderMtu, more_mw: int = 1) -> bool:
    if outcome.day_ahead is None or not outcome.is_coupled(czc.mtu):
        return True
    taken_mw = outcome.day_ahead.flows_mw.get(czc, ZERO) + outcome.volumes.allocated[czc]
    return taken_mw + more_mw <= outcome.auction.capacity_mw.get(czc, ZERO)


def _is_allowed(outcome: Outcome, move: Move, mtu: int) -> bool:
    auction, volumes = outcome.auction, outcome.volumes
    routes = [change.place for change in move.changes if isinstance(change.place, Route)]
    slots = [change.place for change in move.changes if isinstance(change.place, Slot)]
    slots += [slot for route in routes for slot in (route.source, route.sink)]
    grown = [c.place.czc for c in move.changes if isinstance(c.place, Route) and c.mw > 0]
    _apply(volumes, move.changes, 1)
    try:
        violations = chain(
            (violation for slot in slots for violation in slot_violations(auction, volumes, slot)),
            (violation for route in routes for violation in route_violations(auction, volumes, route)),
            control_block_violations(auction, volumes, mtu),
        )
        if any(violations) or not all(_day_ahead_leaves_room(outcome, czc, 0) for czc in grown):
            return False
        borders = [BorderMtu(a, b, mtu) for a in auction.rules.zones for b in auction.rules.zones]
        allocated_mw = {czc: volumes.allocated[czc] for czc in borders if czc in volumes.allocated}
        return not any(grid_violations(auction, allocated_mw, overload_mw=ZERO))
    finally:
        _apply(volumes, move.changes, -1)


def _apply(volumes: Volumes, changes: Sequence[Change], sign: int) -> None:
    for lever, place, mw in changes:
        if isinstance(place, Route):
            (volumes.exchange if lever is Lever.EXCHANGE else volumes.share)(place, sign * mw)
        else:
            (volumes.accept if lever is Lever.ACCEPT else volumes.go_short)(place, sign * mw)
