"""The goals that a rule book may rank above the cost. Each violation names one MW that shows it."""

from collections.abc import Iterator

import numpy as np

from czca.market.columns import Mask, groups
from czca.market.result import Status
from czca.verifier.arrays import NONE, Numbers, highest
from czca.verifier.bids import margins
from czca.verifier.outcome import Outcome
from czca.verifier.rerouting import WORTHWHILE
from czca.verifier.rules import CHOICES
from czca.verifier.volumes import exceeds

_NEVER = 2**60


@CHOICES.rule
def scarcity_share_is_needed(outcome: Outcome) -> Iterator[str]:
    """An import above the ordinary limit must not be one that a bid at home could replace."""
    axes, terms, volumes = outcome.axes, outcome.terms, outcome.volumes
    is_above = (volumes.allocated > terms.limit)[axes.border] & (volumes.exchanged + volumes.shared > 0)
    if outcome.result.status is not Status.OPTIMAL or not is_above.any():
        return
    least_demand_price = np.where(terms.demand > 0, terms.demand_price, _NEVER).min(0)
    has_own = (_marginal_prices(outcome)[0] <= least_demand_price) & (terms.held_to_export == 0)
    # What the provider then keeps must not count as an import of its own.
    can_keep = volumes.can_import[axes.source] & (not terms.auction.rules.control_blocks)
    broken = is_above & has_own[axes.sink] & can_keep
    yield from axes.routes.violations(broken, "it uses the scarcity share, though the receiver has bids left")


@CHOICES.rule
def first_product_comes_first(outcome: Outcome) -> Iterator[str]:
    """Judged only where nothing but the borders' limits ties the products together."""
    axes, terms, volumes, rules = outcome.axes, outcome.terms, outcome.volumes, outcome.auction.rules
    if not rules.limit.product_order or outcome.result.status is not Status.OPTIMAL or outcome.provisional:
        return
    if (
        rules.substitutions
        or rules.control_blocks
        or len(terms.margins)
        or outcome.day_ahead
        or _ties_products(outcome)
    ):
        return
    is_first = axes.routes.where(lambda _, __, product, ___: product is rules.limit.product_order[0])[:, None]
    own_mw = np.zeros_like(volumes.allocated)
    np.add.at(own_mw, axes.border, (volumes.exchanged + volumes.shared) * is_first)
    cheapest, dearest = _marginal_prices(outcome)
    dearest = np.maximum(dearest, np.where(volumes.shortfall > 0, terms.demand_price, 0))
    broken = (
        is_first
        & (own_mw < terms.limit)[axes.border]
        & ~terms.is_fcr_off_dc
        & ~exceeds(volumes.exchanged + 1, terms.exchange_limit)
        & volumes.can_import[axes.sink]
        & ~volumes.is_below_minimum[axes.source]
        & (cheapest[axes.source] + outcome.weight[axes.border] + WORTHWHILE <= dearest[axes.sink])
    )
    yield from axes.routes.violations(
        broken, "it comes first, and would gain from CZC that later products have"
    )


def _marginal_prices(outcome: Outcome) -> tuple[Numbers, Numbers]:
    """In each slot, of the next MW that a bid can give, and of the last that it could keep."""
    awards, shape = outcome.awards, outcome.axes.slots.shape
    is_single: Mask = (awards.book_length == 1) & (awards.book_cell >= 0)
    found = []
    for bids, sign in zip(margins(outcome), (-1, 1), strict=True):
        own = is_single & (bids != NONE)
        prices = highest(
            np.full(shape[0] * shape[1], -_NEVER), awards.book_cell[own], sign * awards.price[bids[own]]
        )
        found.append(sign * prices.reshape(shape))
    return found[0], found[1]


def _ties_products(outcome: Outcome) -> bool:
    awards = outcome.awards
    product = awards.bids.column("product").codes
    children = awards.parent != NONE
    return bool((product[children] != product[awards.parent[children]]).any()) or any(
        len(groups(group[group != NONE], product[group != NONE])[1]) > len(np.unique(group[group != NONE]))
        for group in (awards.exclusive, awards.linked)
    )
