"""What a submission must meet: an open gate, a higher revision, quotas and its BSP's prequalification."""

from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter

from czca.market.awards.obligations import offered_again, owed_mw
from czca.market.columns import columns_of
from czca.market.inputs.bids import Bid
from czca.market.periods import local_text, precise_text
from czca.market.rules.cooperation import offered_mw
from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.runs import RoundOrdered
from czca.messages.submissions import (
    MOST_BIDS_IN_AN_AUCTION,
    MOST_BIDS_OF_A_BSP,
    MOST_SUBMISSIONS_OF_A_BSP,
    BidSubmission,
)
from czca.processor_contract import Context
from czca.processors.answers import Refusal, refuse_any, row_key
from czca.processors.intake.tables import (
    GATES,
    OBLIGATIONS,
    OFFERED,
    TALLIES,
    Gate,
    Obligations,
    OfferedVolumes,
    Tally,
)


class Overtaken(Refusal):
    """The scheduler sent a gate event before it knew of an operator's command. That is no fault."""


def known_gate(context: Context, auction_id: str) -> Gate:
    if (gate := context.table(GATES).get(auction_id)) is None:
        raise Refusal(
            f"No auction {auction_id!r} has been opened in this region, or it is long over. "
            "Check the id and the time."
        )
    if gate.cancelled:
        raise Overtaken(f"The auction {auction_id!r} was cancelled.")
    return gate


def open_gate_of(context: Context, auction_id: str) -> Gate:
    gate, now = known_gate(context, auction_id), context.appended_at
    if closure := gate.shut_since(now):
        raise Refusal(f"Too late: the gate closed at {precise_text(closure)}.")
    return gate


def check_revision(revision: int, accepted_revision: int) -> None:
    if revision < 1:
        raise Refusal("revision: it counts from 1.")
    if revision <= accepted_revision:
        raise Refusal(
            f"revision: this document's revision {accepted_revision} was accepted, with other content. "
            f"Use {accepted_revision + 1} or higher to replace it."
        )


def has_sent_too_many(context: Context, submission: BidSubmission) -> bool:
    """Like the other quotas, this one is far above real use."""
    own, _ = _tallies(context, submission).values()
    return own.submissions >= MOST_SUBMISSIONS_OF_A_BSP


def check_submissions(context: Context, submission: BidSubmission) -> None:
    if has_sent_too_many(context, submission):
        raise Refusal(
            f"A BSP may send {MOST_SUBMISSIONS_OF_A_BSP:,} submissions to one auction, and you have. "
            "Your accepted documents hold, and can still be withdrawn."
        )


def check_size(submission: BidSubmission) -> None:
    """Before any work is spent on its rows."""
    named = len(submission.header.series) if submission.header else 0
    offered = len(columns_of(submission, "bids")) + len(submission.unit_offers)
    if (count := max(offered, named)) > MOST_BIDS_OF_A_BSP:
        raise Refusal(f"A BSP may have {MOST_BIDS_OF_A_BSP:,} bids in one auction, and this has {count:,}.")


def check_bids(context: Context, submission: BidSubmission, added: int) -> None:
    own, of_all = _tallies(context, submission).values()
    if own.bids + added > MOST_BIDS_OF_A_BSP:
        raise Refusal(f"A BSP may have {MOST_BIDS_OF_A_BSP:,} bids in one auction. Withdraw some first.")
    if of_all.bids + added > MOST_BIDS_IN_AN_AUCTION:
        raise Refusal("The auction can take no more bids. Tell your TSO.")


def count(context: Context, submission: BidSubmission, *, bids: int = 0, submissions: int = 0) -> None:
    for key, tally in _tallies(context, submission).items():
        context.table(TALLIES)[key] = Tally(tally.bids + bids, tally.submissions + submissions)


def _tallies(context: Context, submission: BidSubmission) -> dict[str, Tally]:
    """The BSP's, and the auction's."""
    keys = row_key(submission.auction_id, submission.bsp[:MAX_TEXT_LENGTH]), row_key(submission.auction_id)
    return {key: context.table(TALLIES).get(key, Tally()) for key in keys}


def count_obligations(context: Context, order: RoundOrdered) -> None:
    """What BSPs owe already takes from their prequalified volumes, as their offers do."""
    for bsp, rows in groupby(sorted(order.obligations, key=attrgetter("bsp")), attrgetter("bsp")):
        context.table(OBLIGATIONS)[row_key(order.auction_id, bsp)] = Obligations(tuple(rows))
    for (bsp, reserve), by_mtu in owed_mw(order.obligations, order.period).items():
        volumes = OfferedVolumes(tuple(by_mtu[mtu] for mtu in order.period.mtus))
        context.table(OFFERED)[row_key(order.auction_id, bsp, *reserve)] = volumes


def check_not_awarded(context: Context, submission: BidSubmission, bids: Sequence[Bid]) -> None:
    if earlier := context.table(OBLIGATIONS).get(row_key(submission.auction_id, submission.bsp)):
        refuse_any(f"{reason} Offer no more than that." for reason in offered_again(bids, earlier.rows))


def check_listed(gate: Gate, bsp: str) -> None:
    if gate.register and (listed := gate.register.prequalified) and all(row.bsp != bsp for row in listed):
        raise Refusal(f"bsp: {bsp!r} is not prequalified in this cooperation. Ask your TSO.")


def offered_with(
    context: Context, gate: Gate, submission: BidSubmission, old: Sequence[Bid], new: Sequence[Bid]
) -> dict[str, OfferedVolumes]:
    """The BSP's rows once the new bids replace the old. No group spans documents, so documents add up."""
    if not (gate.register and gate.register.prequalified):
        return {}
    allowed = {row.reserve: row.volume_mw for row in gate.register.prequalified if row.bsp == submission.bsp}
    before, after = offered_mw(old, gate.period), offered_mw(new, gate.period)
    nothing = (0,) * len(gate.period.mtus)
    rows, violations = {}, []
    for reserve in sorted(before.keys() | after.keys()):
        key = row_key(submission.auction_id, submission.bsp, *reserve)
        stored = context.table(OFFERED).get(key, OfferedVolumes(nothing)).volumes_mw
        changes = zip(stored, before.get(reserve, nothing), after.get(reserve, nothing), strict=True)
        totals = tuple(total - gone + come for total, gone, come in changes)
        rows[key] = OfferedVolumes(totals)
        if (most := max(totals)) > allowed.get(reserve, 0):
            zone, product, direction = reserve
            what = (
                "Your documents and earlier awards would take"
                if gate.round_of
                else "Your documents would offer"
            )
            violations.append(
                f"{what} {most} MW of {product} {direction} in {zone} at "
                f"{local_text(gate.period.start_of(totals.index(most)))}, and you are prequalified for "
                f"{allowed.get(reserve, 0)} MW. Offer less, or put alternatives into an exclusive group."
            )
    refuse_any(violations)
    return rows
