"""Prices are the least-squares solution of three rules, rounded up to the cent."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, Decimal

from czca.market.amounts import CENT, MILLIONTH, ZERO
from czca.market.auction import Route, Slot
from czca.market.result import Status
from czca.verifier.control_blocks import enters_full_block
from czca.verifier.cover import local_minimum_binds
from czca.verifier.least_squares import (
    BlockFloor,
    SecondsLeft,
    Spread,
    least_prices,
    lift_for_blocks,
)
from czca.verifier.outcome import Outcome
from czca.verifier.volumes import bid_text, route_text, slot_text, time_text

SOLVER_NOISE = Decimal("0.001")
"""How far from the true one a price may be that has passed through floats, ours or the result's."""


def price_violations(outcome: Outcome, seconds_left: SecondsLeft) -> list[str]:
    if outcome.result.status is Status.FALLBACK:
        return list(_fallback_violations(outcome))
    auction, volumes = outcome.auction, outcome.volumes
    needs = [
        Spread(route.source, route.sink, outcome.weight(route.czc))
        for route, mw in volumes.exchanged.items()
        if mw and (route.product, route.direction) in auction.reserves
    ]
    caps = [
        Spread(sink, route.source, -outcome.weight(czc))
        for route, czc in outcome.open_routes.items()
        if not local_minimum_binds(auction, volumes, sink := route.sink)
        and not enters_full_block(auction, volumes, route)
    ]
    violations = [*_loss_violations(outcome), *_spread_violations(outcome, needs, caps)]
    return violations or list(_least_squares_violations(outcome, needs, caps, seconds_left))


def _fallback_violations(outcome: Outcome) -> Iterator[str]:
    highest: dict[Slot, Decimal] = {}
    for slots, price in _highest_accepted(outcome):
        for slot in slots:
            highest[slot] = max(price, highest.get(slot, ZERO))
    for slot, row in outcome.zones.items():
        if row.price != highest.get(slot, ZERO):
            yield f"{slot_text(outcome.auction, slot)}: the fallback price is not the highest accepted bid's."


def _highest_accepted(outcome: Outcome) -> Iterator[BlockFloor]:
    for book in outcome.books:
        prices = [bid.price for bid, award in book.awards if award.accepted_mw]
        if prices and book.slots:
            yield BlockFloor(book.slots, max(prices))


def _loss_violations(outcome: Outcome) -> Iterator[str]:
    for book in outcome.books:
        price_sum, length = book.price_sum, len(book.slots)
        for bid, award in book.awards:
            if award.accepted_mw and bid.price * length > price_sum:
                yield f"{bid_text(bid)}: it is accepted, but loses money at its zone's price."


def _spread_violations(outcome: Outcome, needs: list[Spread], caps: list[Spread]) -> Iterator[str]:
    """Rounding up may move a spread by a cent."""
    auction = outcome.auction

    allowance = CENT + SOLVER_NOISE
    for source, sink, at_least in needs:
        if outcome.price(sink) - outcome.price(source) < at_least - allowance:
            place = route_text(auction, Route(source.zone, *sink))
            yield f"{place}: it is exchanged at a price spread below the CZC's value."
    for sink, source, at_least in caps:
        if (
            sink.mtu not in outcome.uncapped_mtus
            and outcome.price(source) - outcome.price(sink) < at_least - allowance
        ):
            place = route_text(auction, Route(source.zone, *sink))
            yield f"{place}: one more MW could be exchanged, but the price spread is above the CZC's value."
    for slower, faster, _ in _substitution_spreads(outcome):
        if outcome.price(faster) < outcome.price(slower):
            yield f"{slot_text(auction, faster)}: it stands in for {slower.product} at a lower price."


def _substitution_spreads(outcome: Outcome) -> Iterator[Spread]:
    for faster, slower_slots in outcome.volumes.stands_in_for.items():
        for slower in slower_slots:
            if faster in outcome.zones and slower in outcome.zones:
                yield Spread(slower, faster, ZERO)


def _least_squares_violations(
    outcome: Outcome, needs: list[Spread], caps: list[Spread], seconds_left: SecondsLeft
) -> Iterator[str]:
    auction = outcome.auction
    floors: defaultdict[int, dict[Slot, Decimal]] = defaultdict(dict)
    for slot in outcome.zones:
        floors[slot.mtu][slot] = ZERO
    blocks = []
    for block in _highest_accepted(outcome):
        if len(block.slots) > 1:
            blocks.append(block)
        else:
            floors[block.slots[0].mtu][block.slots[0]] = block.price
    needs_in = _by_mtu([*needs, *_substitution_spreads(outcome)])
    caps_in = _by_mtu(caps)

    least: dict[Slot, Decimal] = {}
    spreads: list[Spread] = []
    inexact: set[Slot] = set()
    for mtu in auction.period.mtus:
        seconds_left()
        rules = needs_in[mtu] + caps_in[mtu]
        prices = least_prices(floors[mtu], rules)
        if mtu in outcome.uncapped_mtus:
            if prices is not None:
                yield f"{time_text(auction, mtu)}: spreads are left uncapped, though they can be capped."
            rules = needs_in[mtu]
            prices = least_prices(floors[mtu], rules)
        elif prices is None:  # The rules may clash by no more than the rounding of the energy values.
            rules = [spread._replace(at_least=spread.at_least - 2 * MILLIONTH) for spread in rules]
            prices = least_prices(floors[mtu], rules)
            inexact.update(floors[mtu])
        if prices is None:
            yield f"{time_text(auction, mtu)}: no prices can meet the rules on spreads for this routing."
            return
        least |= prices
        spreads += rules
    lifted = lift_for_blocks(least, spreads, blocks, seconds_left)
    yield from _distance_violations(outcome, least | lifted, inexact | lifted.keys())


def _by_mtu(spreads: list[Spread]) -> defaultdict[int, list[Spread]]:
    by_mtu = defaultdict(list)
    for spread in spreads:
        by_mtu[spread.low.mtu].append(spread)
    return by_mtu


def _distance_violations(
    outcome: Outcome, right: Mapping[Slot, Decimal | None], inexact: set[Slot]
) -> Iterator[str]:
    for slot, price in right.items():
        if price is None:
            continue
        below, above = (SOLVER_NOISE, SOLVER_NOISE) if slot in inexact else (MILLIONTH, ZERO)
        stated = outcome.price(slot)
        if stated > (price + above).quantize(CENT, ROUND_CEILING):
            yield f"{slot_text(outcome.auction, slot)}: the price is higher than the least-squares price."
        elif stated < (price - below).quantize(CENT, ROUND_CEILING):
            yield f"{slot_text(outcome.auction, slot)}: the price is lower than the least-squares price."
        elif stated % CENT:
            yield f"{slot_text(outcome.auction, slot)}: the price is not in whole cents."
