"""Prices are the least-squares solution of three rules, rounded up to the cent."""

from collections.abc import Iterable, Iterator

import numpy as np

from czca.market.columns import Mask
from czca.market.products import Product
from czca.market.result import Status
from czca.verifier.arrays import CENT, Numbers, highest
from czca.verifier.axes import time_text
from czca.verifier.cover import enters_full_block
from czca.verifier.least_squares import Spreads, least_prices, lift_for_blocks
from czca.verifier.outcome import Outcome
from czca.verifier.rules import PRICES

SOLVER_NOISE = 1000
"""Millionths by which a price may be off that has passed through floats, ours or the result's."""


def price_violations(outcome: Outcome) -> Iterable[str]:
    """Only prices that meet the rules are compared with the least ones."""
    if outcome.result.status is not Status.FALLBACK:
        return list(PRICES.violations(outcome, outcome.seconds_left)) or _least_squares_violations(outcome)
    broken = outcome.price.ravel() != _floors(outcome, _highest_accepted(outcome))
    return outcome.axes.slots.violations(broken, "the fallback price is not the highest accepted bid's")


@PRICES.rule
def no_bid_loses(outcome: Outcome) -> Iterator[str]:
    awards = outcome.awards
    loses = awards.is_accepted & (awards.price * awards.length > outcome.price_sum)
    return awards.violations(loses, "it is accepted, but loses money at its zone's price")


@PRICES.rule
def spreads_fit_czc_values(outcome: Outcome) -> Iterator[str]:
    """Rounding up may move a spread by a cent."""
    axes, price = outcome.axes, outcome.price
    is_used, is_free, is_substituted = _spread_rules(outcome)
    gain = price[axes.sink] - price[axes.source] - outcome.weight[axes.border]
    words = "it is exchanged at a price spread below the CZC's value"
    yield from axes.routes.violations(is_used & (gain < -CENT - SOLVER_NOISE), words)
    words = "one more MW could be exchanged, but the price spread is above the CZC's value"
    yield from axes.routes.violations(is_free & ~outcome.is_uncapped & (gain > CENT + SOLVER_NOISE), words)
    is_lower = is_substituted & (price[axes.faster] < price[axes.slower])
    yield from axes.substitutions.violations(is_lower, "it stands in for {key[2]} at a lower price")


def _spread_rules(outcome: Outcome) -> tuple[Mask, Mask, Mask]:
    """The routes whose spread has a floor, those whose spread has a cap, and the substitutions in use."""
    axes, volumes = outcome.axes, outcome.volumes
    return (
        (volumes.exchanged > 0) & axes.is_traded[axes.source],
        outcome.open_routes & volumes.can_import[axes.sink] & ~enters_full_block(volumes),
        (volumes.substituted > 0) & axes.is_traded[axes.faster] & axes.is_traded[axes.slower],
    )


def _highest_accepted(outcome: Outcome) -> Numbers:
    """By book; zero if nothing is accepted."""
    awards = outcome.awards
    return highest(np.zeros(awards.book_count, np.int64), awards.book, awards.price * awards.is_accepted)


def _floors(outcome: Outcome, by_book: Numbers) -> Numbers:
    book, cell = outcome.awards.book_cells
    return highest(np.zeros(outcome.price.size, np.int64), cell, by_book[book])


def _least_squares_violations(outcome: Outcome) -> Iterator[str]:
    axes, awards, is_uncapped = outcome.axes, outcome.awards, outcome.is_uncapped
    dearest = _highest_accepted(outcome)
    floors = _floors(outcome, dearest * (awards.book_length == 1))

    def settle(spreads: Spreads) -> tuple[Numbers, Mask]:
        outcome.seconds_left()
        prices, rising = least_prices(floors, spreads, len(axes.zones.keys) * len(Product))
        return prices, rising.reshape(axes.slots.shape).sum(0) > 0

    spreads, is_cap = _spreads(outcome)
    least, clashes = settle(spreads)
    can_be_capped, is_loosened = is_uncapped & ~clashes, clashes & ~is_uncapped
    if (clashes | is_uncapped).any():  # The rules may clash by no more than the rounding of energy values.
        mtus = spreads.low % len(is_uncapped)
        spreads = spreads._replace(at_least=spreads.at_least - 2 * is_loosened[mtus])
        spreads = spreads.take(~(is_cap & is_uncapped[mtus]))
        least, clashes = settle(spreads)
    for mtu in np.flatnonzero(can_be_capped | clashes):
        time = time_text(axes.period, mtu)
        if clashes[mtu]:
            yield f"{time}: no prices can meet the rules on spreads for this routing."
            return
        yield f"{time}: spreads are left uncapped, though they can be capped."

    needed = dearest * awards.book_length
    loses = awards.by_book(least) < needed
    is_inexact, is_known = np.tile(is_loosened, len(axes.slots.keys)), np.ones(len(least), bool)
    if loses.any():
        book, cell = (each[loses[awards.book_cells[0]]] for each in awards.book_cells)
        blocks = (np.cumsum(loses) - 1)[book], cell
        liftable, lifted = lift_for_blocks(least, spreads, blocks, needed[loses], outcome.seconds_left)
        is_inexact |= liftable
        if lifted is None:
            is_known = ~liftable
        else:
            least[liftable] = lifted
    yield from _distance_violations(outcome, least, is_inexact, is_known)


def _spreads(outcome: Outcome) -> tuple[Spreads, Mask]:
    """Between the slots' cells, and which of them are caps."""
    axes, weight = outcome.axes, outcome.weight[outcome.axes.border]
    is_used, is_free, is_substituted = _spread_rules(outcome)
    source, sink, slower, faster = map(axes.cells, (axes.source, axes.sink, axes.slower, axes.faster))
    parts = (
        Spreads(sink, source, -weight).take(is_free),
        Spreads(source, sink, weight).take(is_used),
        Spreads(slower, faster, np.zeros_like(slower)).take(is_substituted),
    )
    spreads = Spreads(*map(np.concatenate, zip(*parts, strict=True)))
    return spreads, np.arange(len(spreads.low)) < is_free.sum()


def _distance_violations(outcome: Outcome, right: Numbers, is_inexact: Mask, is_known: Mask) -> Iterator[str]:
    slots, stated = outcome.axes.slots, outcome.price.ravel()
    is_high = stated > _rounded_up(right + np.where(is_inexact, SOLVER_NOISE, 0))
    is_low = stated < _rounded_up(right - np.where(is_inexact, SOLVER_NOISE, 1))
    yield from slots.violations(is_known & is_high, "the price is higher than the least-squares price")
    yield from slots.violations(is_known & is_low, "the price is lower than the least-squares price")
    is_odd = ~is_high & ~is_low & (stated % CENT != 0)
    yield from slots.violations(is_known & is_odd, "the price is not in whole cents")


def _rounded_up(price: Numbers) -> Numbers:
    cents = price // CENT  # down for integers, towards zero for decimals
    return np.where(cents * CENT < price, cents + 1, cents) * CENT
