"""The limits on how much may be sent to one auction. They are far above real use."""

from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.submissions import (
    MOST_BIDS_IN_AN_AUCTION,
    MOST_BIDS_OF_A_BSP,
    MOST_SUBMISSIONS_OF_A_BSP,
    BidSubmission,
)
from czca.processors.answers import Refusal, row_key
from czca.processors.contract import Context
from czca.processors.intake.tables import TALLIES, Tally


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
    if (count := max(len(submission.bids) + len(submission.unit_offers), named)) > MOST_BIDS_OF_A_BSP:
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
