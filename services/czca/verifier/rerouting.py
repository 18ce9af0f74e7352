"""The routing is the cheapest for the accepted bids, and a tie goes to energy.

A violation here comes with its proof: a move of one MW that is made, found to break no rule and found to be
better. The search for such moves may therefore be as rough as it likes. A market is one product, direction
and MTU.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from czca.market.columns import Mask
from czca.market.result import Status
from czca.verifier.arrays import MILLION, NONE, Numbers, times
from czca.verifier.axes import RESERVES, Axes, time_text
from czca.verifier.bids import margins
from czca.verifier.moves import Move, Step, improving_moves, promising_cells
from czca.verifier.outcome import Outcome
from czca.verifier.rules import CHOICES, LIMITS

WORTHWHILE = 5000
"""Millionths of a euro per MW and hour. A smaller saving is within what a solver gives up to break ties."""

MOVES_TRIED = 12
"""For each market; it keeps the time linear where most moves break a rule."""

VERBS = {"exchanged": "exchange", "shared": "share", "accepted": "accept", "shortfall": "go short by"}
"""The volumes that a step can change."""
LEVERS = list(VERBS)
EXCHANGE, SHARE, ACCEPT, GO_SHORT = range(len(LEVERS))


@CHOICES.rule
def cheapest_routing(outcome: Outcome) -> Iterator[str]:
    if outcome.result.status is Status.FALLBACK:
        return
    untried = _better_moves(outcome)
    while untried:  # MTUs do not bear on each other, so a move is tried in each at once.
        trial = {mtu: moves[0] for mtu, moves in untried.items()}
        barred = _barred_mtus(outcome, {mtu: move for mtu, (_, move) in trial.items()})
        for mtu, (reserve, move) in trial.items():
            if mtu not in barred:
                yield (_move_text(outcome.axes, reserve, mtu, move))
            untried[mtu] = [each for each in untried[mtu][1:] if mtu in barred or each[0] != reserve]
        untried = {mtu: moves for mtu, moves in untried.items() if moves}


def _better_moves(outcome: Outcome) -> dict[int, list[tuple[int, Move]]]:
    """By MTU, each with the number of its product and direction."""
    parts = [*_route_steps(outcome), *_zone_steps(outcome), *_bid_steps(outcome)]
    steps = Step(*map(np.concatenate, zip(*parts, strict=True)))
    zone_count, mtu_count = outcome.axes.zones.shape
    market_count = len(RESERVES) * mtu_count
    promising = promising_cells(steps, zone_count * market_count, zone_count) % market_count
    market = np.maximum(steps.start, steps.end) % market_count
    rows = np.flatnonzero(np.isin(market, promising))
    rows = rows[np.argsort(market[rows], kind="stable")]
    found = defaultdict(list)
    for own in np.split(rows, np.flatnonzero(np.diff(market[rows])) + 1) if len(rows) else ():
        outcome.seconds_left()
        reserve, mtu = divmod(int(market[own[0]]), mtu_count)
        moves = improving_moves(list(map(Step, *(field[own].tolist() for field in steps))))
        for move in islice(filter(_is_better, moves), MOVES_TRIED):
            found[mtu].append((reserve, move))
    return found


def _is_better(move: Move) -> bool:
    return move.cost <= -WORTHWHILE or (move.cost <= 0 and move.czc_mw < 0)


def _move_text(axes: Axes, reserve: int, mtu: int, move: Move) -> str:
    changes = []
    for step in (step for step in move.steps if step.mw):
        row = step.cell // len(axes.period.mtus)
        places, words = (axes.routes, "from {} for {}") if step.czc_mw else (axes.slots, "in {}")
        amount = "1 MW more" if step.mw > 0 else "1 MW less"
        changes.append(f"{VERBS[LEVERS[step.lever]]} {amount} {words.format(*places.keys[row])}")
    tie = "a tie goes to energy, and it would cost no more and take less CZC"
    verdict = "it would be cheaper" if move.cost <= -WORTHWHILE else tie
    product, direction = RESERVES[reserve]
    return f"{product} {direction}, {time_text(axes.period, mtu)}: {verdict} to {', '.join(changes)}."


def _steps(possible: Mask, step: Step, order: Numbers | None = None) -> Step:
    """The possible ones of an array of steps. Their order decides which of two equal moves is named."""
    chosen = np.nonzero(possible)
    if order is not None:
        chosen = tuple(each[np.argsort(order[possible], kind="stable")] for each in chosen)
    return Step(*(field[chosen] if np.ndim(field) else np.full(len(chosen[0]), field) for field in step))


def _route_steps(outcome: Outcome) -> Iterator[Step]:
    axes, terms, volumes = outcome.axes, outcome.terms, outcome.volumes
    source, sink, route = map(axes.cells, (axes.source, axes.sink, np.arange(len(axes.sink))))
    # With order books the spread holds only at the margin, not for a whole MW, so flows stay as they are.
    cost = np.where(outcome.is_coupled, np.maximum(0, outcome.surcharge), outcome.weight)[axes.border]
    has_room = _fits_beside_flows(outcome, volumes.allocated + 1)[axes.border]
    # A later product may be kept from CZC that an earlier one took in its turn, and then did not need.
    first = outcome.auction.rules.limit.product_order[:1]
    has_room &= axes.routes.where(lambda _, __, product, ___: not first or product in first)[:, None]
    more = Step(source, sink, True, cost, 1, EXCHANGE, route, 1)
    less = Step(sink, source, True, -cost, -1, EXCHANGE, route, -1)
    order = axes.borders.order(outcome.auction.limit_mw)[axes.border]
    yield _steps(outcome.open_routes & has_room, more, order)
    yield _steps(volumes.exchanged > 0, less, outcome.allocations.row)
    if outcome.auction.sharing_mw:
        order = axes.routes.order(outcome.auction.sharing_mw)
        most_mw = np.minimum(terms.band, np.minimum(terms.demand, volumes.held)[axes.source])
        yield _steps((volumes.shared < most_mw) & has_room, more._replace(start=NONE, lever=SHARE), order)
        yield _steps(volumes.shared > 0, less._replace(end=NONE, lever=SHARE), order)


def _zone_steps(outcome: Outcome) -> Iterator[Step]:
    """A zone frees a MW from its surplus or by going short, and uses one as surplus or to go less short."""
    axes, terms, volumes = outcome.axes, outcome.terms, outcome.volumes
    cell, has_surplus = axes.cells(np.arange(len(terms.demand))), volumes.cover > terms.demand
    mw = np.where(has_surplus, 0, 1)
    may_go_short = (terms.scarcity_limit == terms.limit).all(0)  # Otherwise that comes before the cost.
    yield _steps(
        axes.is_traded & (has_surplus | ((volumes.shortfall < terms.demand) & may_go_short)),
        Step(NONE, cell, volumes.held > 0, mw * terms.demand_price, 0, GO_SHORT, cell, mw),
    )
    # A third axis holds the two uses, so that they follow each other zone by zone.
    possible = np.stack(np.broadcast_arrays(axes.is_traded, volumes.shortfall > 0), axis=-1)
    fields: list[Any] = [each[..., None] for each in (cell, volumes.can_import, terms.demand_price)]
    cell, can_import, price, mw = np.broadcast_arrays(*fields, np.array([0, -1]))
    yield _steps(possible, Step(cell, NONE, can_import, mw * price, 0, GO_SHORT, cell, mw))


def _bid_steps(outcome: Outcome) -> Iterator[Step]:
    """Only an optimum must have the cheapest bids. A block cannot change in one MTU alone."""
    if outcome.result.status is Status.OPTIMAL:
        awards = outcome.awards
        is_single, price = (awards.book_length == 1) & (awards.book_cell >= 0), awards.price
        # Where the scarcity share is used, local bids come first at any price.
        is_scarce = np.asarray((outcome.volumes.allocated > outcome.terms.limit).any(0))
        is_single &= ~is_scarce[awards.book_cell % len(is_scarce)]
        cell, cheapest, dearest = (each[is_single] for each in (awards.book_cell, *margins(outcome)))
        can_import = outcome.volumes.can_import.ravel()[cell]
        yield _steps(cheapest != NONE, Step(NONE, cell, True, price[cheapest], 0, ACCEPT, cell, 1))
        yield _steps(dearest != NONE, Step(cell, NONE, can_import, -price[dearest], 0, ACCEPT, cell, -1))


def _fits_beside_flows(outcome: Outcome, allocated_mw: Numbers) -> Mask:
    if (market := outcome.day_ahead) is None:
        return np.ones(allocated_mw.shape, bool)
    has_flows = outcome.is_coupled & ~market.is_flow_based
    return ~has_flows | (market.flow + times(allocated_mw, MILLION) <= market.capacity)


def _barred_mtus(outcome: Outcome, moves: Mapping[int, Move]) -> set[int]:
    """The MTUs whose move breaks a rule. A network element is allowed no noise here."""
    changed = {name: getattr(outcome.volumes, name).copy() for name in LEVERS}
    has_grown = np.zeros(outcome.axes.borders.shape, bool)
    for mtu, move in moves.items():
        for step in move.steps:
            changed[LEVERS[step.lever]].flat[step.cell] += step.mw
            if step.czc_mw > 0:
                has_grown[outcome.axes.border[step.cell // has_grown.shape[1]], mtu] = True
    volumes = replace(outcome.volumes, **changed)
    fits = _fits_beside_flows(outcome, volumes.allocated) & (volumes.allocated <= outcome.terms.limit)
    # To begin to export is a decision, which only an optimum must have right.
    begins = (outcome.terms.held_to_export > 0) & (volumes.net_import < 0) & (outcome.volumes.net_import >= 0)
    return {
        *np.nonzero(begins & (outcome.result.status is not Status.OPTIMAL))[1].tolist(),
        *(violation.mtu for violation in LIMITS.violations(volumes, outcome.seconds_left)),
        *outcome.terms.element_mtu[volumes.margin_left < 0].tolist(),
        *np.nonzero(has_grown & ~fits)[1].tolist(),
    }
