"""What may be accepted of each kind of bid, in which order, and why the rest is not."""

from collections.abc import Iterator
from hashlib import sha256

import numpy as np

from czca.market.columns import Integers, Mask
from czca.market.result import Reason, Status
from czca.verifier.arrays import NONE, find, highest, sums
from czca.verifier.awards import Awards, any_in, bid_text
from czca.verifier.outcome import Outcome
from czca.verifier.rules import ACCOUNTS, CAPS, CHOICES, VOLUMES, cap


@cap("the {bid.volume_mw} MW offered")
def offered_volume(outcome: Outcome, more_mw: int) -> Mask:
    return np.asarray(outcome.awards.mw + more_mw > outcome.awards.volume)


@VOLUMES.rule
def caps(outcome: Outcome) -> Iterator[str]:
    awards = outcome.awards
    for is_above, words in CAPS.items():
        broken = is_above(outcome, 0) & awards.is_accepted
        yield from awards.violations(broken, "{} MW are accepted, more than " + words, awards.mw)


def has_room(outcome: Outcome) -> Mask:
    return np.asarray(~np.any([is_above(outcome, 1) for is_above in CAPS], axis=0))


@VOLUMES.rule
def minimum_volume(outcome: Outcome) -> Iterator[str]:
    awards = outcome.awards
    words = "{} MW are accepted, below its minimum of {bid.min_volume_mw} MW"
    return awards.violations(awards.is_accepted & (awards.mw < awards.minimum), words, awards.mw)


@VOLUMES.rule
def parents(outcome: Outcome) -> Iterator[str]:
    awards = outcome.awards
    words = "it is accepted, but its parent {bid.parent_bid_id!r} is not"
    return awards.violations(awards.is_accepted & awards.lacks_parent, words)


@VOLUMES.rule
def exclusive_groups(outcome: Outcome) -> Iterator[str]:
    awards = outcome.awards
    for row, first in zip(*_with_first(awards, awards.exclusive, awards.is_accepted), strict=True):
        if row != first:
            bid = awards.bids[row]
            yield (
                f"{bid_text(bid)}: it is accepted beside {awards.bids[first].bid_id!r} "
                f"of its exclusive group {bid.exclusive_group!r}."
            )


@VOLUMES.rule
def linked_groups(outcome: Outcome) -> Iterator[str]:
    awards = outcome.awards
    left_out = any_in(awards.linked, awards.is_accepted) & ~awards.is_accepted
    for bid in map(awards.bids.__getitem__, np.unique(_with_first(awards, awards.linked, left_out)[1])):
        yield f"{bid_text(bid)}: its linked group {bid.linked_group!r} is accepted without it."


def _with_first(awards: Awards, group: Integers, marked: Mask) -> tuple[Integers, Integers]:
    """The marked members of groups, book by book, and for each the first of them in its group."""
    rows = np.flatnonzero(marked & (group != NONE))
    rows = rows[np.argsort(awards.book[rows], kind="stable")]
    return rows, rows[find(group[rows], group[rows])]


@VOLUMES.rule
def combined_bids(outcome: Outcome) -> Iterator[str]:
    awards, combined = outcome.awards, outcome.combined
    is_lost = awards.is_combined & ~combined.has_source
    yield from awards.violations(awards.is_accepted & is_lost, "it is accepted without its day-ahead order")
    words = "more is accepted against its order than the coupling operator has kept"
    yield from awards.violations(awards.is_accepted & combined.is_above_reserve, words)


@VOLUMES.rule
def lottery(outcome: Outcome) -> Iterator[str]:
    """Equal bids are filled in the order of their tickets: the hash of the seed, the BSP and the id."""
    awards, level, seed = outcome.awards, outcome.awards.level, outcome.auction.seed
    is_open = has_room(outcome)
    plain = awards.is_plain & (is_open | awards.is_accepted)
    drawn = any_in(level, plain & awards.is_accepted) & any_in(level, plain & is_open)
    rows = np.flatnonzero(plain & drawn & (np.bincount(level)[level] > 1))
    names = zip(*(awards.bids.column(field).take(rows).tolist() for field in ("bsp", "bid_id")), strict=True)
    tickets = np.array([sha256(f"{seed}\n{bsp}\n{bid_id}".encode()).digest() for bsp, bid_id in names], "S32")
    queue = rows[np.lexsort((tickets, level[rows]))]
    ahead, behind = queue[:-1], queue[1:]
    jumped = (level[ahead] == level[behind]) & awards.is_accepted[behind] & is_open[ahead]
    for row, first in zip(behind[jumped], map(awards.bids.__getitem__, ahead[jumped]), strict=True):
        yield (
            f"{bid_text(awards.bids[row])}: it is accepted though the lottery puts the equal bid "
            f"{first.bid_id!r} of {first.bsp!r} first, which is not filled."
        )


def margins(outcome: Outcome) -> tuple[Integers, Integers]:
    """Each book's cheapest bid that can give one more MW, and its dearest that can give one less."""
    awards = outcome.awards
    can_rise = can_fall = awards.is_plain
    if outcome.result.status is not Status.FALLBACK:  # whose merit order promises nothing of the others
        can_rise = can_rise | awards.is_accepted
        can_fall = can_fall | (awards.mw > np.maximum(1, awards.minimum))
    can_rise, can_fall = (
        each & ~awards.is_combined for each in (can_rise, can_fall)
    )  # Energy would move too.
    return awards.dearest(can_rise & has_room(outcome), -1), awards.dearest(can_fall & awards.is_accepted)


@CHOICES.rule
def merit_order(outcome: Outcome) -> Iterator[str]:
    """A search that stopped at a gap may leave a cheaper bid untaken; an optimum or a fallback may not."""
    if outcome.result.status not in (Status.OPTIMAL, Status.FALLBACK):
        return
    awards, slots = outcome.awards, outcome.axes.slots
    cheapest, dearest = margins(outcome)
    has_more = (cheapest != NONE) & (awards.book_length > 0)
    price = awards.price[cheapest]
    for book in np.flatnonzero(has_more & (dearest != NONE) & (price < awards.price[dearest])):
        bid = awards.bids[cheapest[book]]
        yield (
            f"{bid_text(awards.bids[dearest[book]])}: it is accepted out of merit order, "
            f"while the cheaper {bid.bid_id!r} of {bid.bsp!r} has MW left."
        )
    books, cells = awards.book_cells
    is_short = outcome.volumes.shortfall.ravel()[cells] > 0
    is_wanted = is_short & (price[books] < outcome.terms.demand_price.ravel()[cells])
    for book in np.flatnonzero(has_more & (sums(books, is_wanted, awards.book_count) == awards.book_length)):
        bid, (row, mtu) = awards.bids[cheapest[book]], divmod(awards.book_cell[book], slots.shape[1])
        yield (
            f"{slots.text(*slots.keys[row], mtu)}: the zone goes short, "
            f"while the cheaper bid {bid.bid_id!r} of {bid.bsp!r} has MW left."
        )


@ACCOUNTS.rule
def reasons(outcome: Outcome) -> Iterator[str]:
    """Where several reasons are true of a bid, any of them will do."""
    awards = outcome.awards
    asked, offered = outcome.asked * awards.length, outcome.price_sum
    rivals = np.flatnonzero(awards.is_accepted & (awards.exclusive != NONE))
    winner = highest(np.full(len(asked) + 1, NONE), awards.exclusive[rivals], rivals)[awards.exclusive]
    holds = {
        Reason.PRICE_TOO_HIGH: asked >= offered,
        Reason.NOT_NEEDED: (asked <= offered) | (offered == 0),
        Reason.LOTTERY: any_in(awards.level, awards.is_accepted),
        Reason.INDIVISIBLE: awards.minimum > 0,
        Reason.BLOCK: awards.length > 1,
        Reason.EXCLUSIVE_GROUP: (winner != NONE) & (winner != np.arange(len(asked))),
        Reason.LINKED_GROUP: awards.linked != NONE,
        Reason.PARENT_REJECTED: awards.lacks_parent,
    }
    given = awards.results.table.column("reason").take(awards.results.row)
    has_reason, is_open = given.where(lambda reason: reason is not None), ~awards.is_filled
    words = "it is accepted in full, yet has a reason for rejection"
    yield from awards.violations(has_reason & ~is_open, words)
    yield from awards.violations(is_open & ~has_reason, "it is not accepted in full, and has no reason")
    untrue = has_reason & is_open
    for code, reason in enumerate(given.values):
        untrue &= ~((given.codes == code) & holds.get(reason, False))
    yield from awards.violations(untrue, "its reason, {}, is not true of it", given.array(dtype=object))
