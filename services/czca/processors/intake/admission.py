"""What holds for any submission: an open gate, a higher revision, and quotas that are far above real use."""

from czca.market.columns import columns_of
from czca.market.periods import precise_text
from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.submissions import (
    MOST_BIDS_IN_AN_AUCTION,
    MOST_BIDS_OF_A_BSP,
    MOST_SUBMISSIONS_OF_A_BSP,
    BidSubmission,
)
from czca.processor_contract import Context
from czca.processors.answers import Refusal, row_key
from czca.processors.intake.tables import GATES, TALLIES, Gate, Tally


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
