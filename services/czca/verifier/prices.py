"""Prices are the least-squares solution of three rules, rounded up to the cent."""

from collections.abc import Iterable, Iterator

import numpy as np

from czca.market.columns import Mask
from czca.market.products import Product
from czca.market.result import Status
from czca.verifier.arrays import CENT, MILLION, Numbers, highest
from czca.verifier.axes import time_text
from czca.verifier.cover import enters_full_block
from czca.verifier.denied_profit import narrowed
from czca.verifier.families import bears_own_cost, families
from czca.verifier.least_squares import Rules, Spreads, least_prices, least_squares, liftable_rules
from czca.verifier.outcome import Outcome
from czca.verifier.rules import PRICES

SOLVER_NOISE = 1000
"""Millionths by which a price may be off that has passed through floats, ours or the result's."""


def price_violations(outcome: Outcome) -> Iterable[str]:
    """Only prices that meet the rules are compared with the least ones."""
    if outcome.result.status is not Status.FALLBACK:
        return list(PRICES.violations(outcome, outcome.seconds_left)) or _least_squares_violations(outcome)
    broken = outcome.price.ravel() != _floors(outcome, _highest_asked(outcome, outcome.awards.is_accepted))
    return outcome.axes.slots.violations(broken, "the fallback price is not the highest accepted bid's")


@PRICES.rule
def no_bid_loses(outcome: Outcome) -> Iterator[str]:
    awards = outcome.awards
    loses = bears_own_cost(outcome) & (outcome.asked * awards.length > outcome.price_sum)
    return awards.violations(loses, "it is accepted, but loses money at its zone's price")


@PRICES.rule
def no_family_loses(outcome: Outcome) -> Iterator[str]:
    """A millionth of a euro for each MW is the solver's noise."""
    prices, loses = outcome.price.ravel().tolist(), np.zeros(len(outcome.asked), bool)
    for family in families(outcome):
        loses[family.head] = sum(mw * (prices[cell] + 1) for cell, mw in family.mw.items()) < family.asked
    return outcome.awards.violations(loses, "it is accepted, but loses money with its family")


@PRICES.rule
def shortfall_sets_price(outcome: Outcome) -> Iterator[str]:
    broken = outcome.price < _shortfall_prices(outcome)
    return outcome.axes.slots.violations(broken, "the zone is short, but its price is below its demand's")


def _shortfall_prices(outcome: Outcome) -> Numbers:
    rules, price = outcome.auction.rules, outcome.terms.demand_price
    counts = (
        (outcome.volumes.shortfall > 0) & (price < int(rules.price_limit * MILLION)) & (rules.edition > 1)
    )
    return np.where(counts, price, 0)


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


def _highest_asked(outcome: Outcome, among: Mask) -> Numbers:
    """By book; zero if it has none of these bids."""
    awards = outcome.awards
    return highest(np.zeros(awards.book_count, np.int64), awards.book, outcome.asked * among)


def _floors(outcome: Outcome, by_book: Numbers) -> Numbers:
    book, cell = outcome.awards.book_cells
    return highest(np.zeros(outcome.price.size, np.int64), cell, by_book[book])


def _least_squares_violations(outcome: Outcome) -> Iterator[str]:
    axes, awards, is_uncapped = outcome.axes, outcome.awards, outcome.is_uncapped
    dearest = _highest_asked(outcome, bears_own_cost(outcome))
    floors = np.maximum(
        _floors(outcome, dearest * (awards.book_length == 1)), _shortfall_prices(outcome).ravel()
    )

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

    costs = _uncovered_costs(outcome, dearest, least)
    is_inexact, is_known = np.tile(is_loosened, len(axes.slots.keys)), np.ones(len(least), bool)
    if len(costs.needed):
        liftable, rules = liftable_rules(least, spreads, costs)
        is_inexact |= liftable
        narrow: Rules | None = rules
        if outcome.auction.rules.edition > 1:
            narrow, is_far = narrowed(outcome, rules, liftable, least)
            if is_far.any():
                yield from axes.slots.violations(is_far, "another price would deny less profit to plain bids")
                return
        if narrow is None or (lifted := least_squares(narrow, len(least), outcome.seconds_left)) is None:
            is_known = ~liftable
        else:
            least[liftable] = lifted[liftable]
    yield from _distance_violations(outcome, least, is_inexact, is_known)


def _uncovered_costs(outcome: Outcome, dearest: Numbers, least: Numbers) -> Rules:
    """Of the blocks and families that lose money at the least prices."""
    awards, prices = outcome.awards, least.tolist()
    needed = dearest * awards.book_length
    blocks = Rules(*awards.book_cells, np.ones(len(awards.book_cells[0])), needed.astype(float))
    found = [blocks.take(awards.by_book(least) < needed)]
    for _, asked, cell_mw in families(outcome):
        if sum(mw * prices[cell] for cell, mw in cell_mw.items()) < asked:
            cells, mw = np.array(list(cell_mw.items())).T
            found.append(Rules(0 * cells, cells, mw / mw.max(), np.array([float(asked) / mw.max()])))
    return Rules.joined(*found)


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
