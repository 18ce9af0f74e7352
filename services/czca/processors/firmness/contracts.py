"""Looks up an auction's runs, awards and rounds."""

from collections.abc import Sequence

from czca.market.awards.cover import Contract
from czca.market.rules.cooperation import PrequalifiedVolume
from czca.market.value_checks import quoted
from czca.messages.auctions import AuctionResult
from czca.processor_contract import Context
from czca.processors.answers import Refusal
from czca.processors.firmness.tables import AUCTIONS, AWARDS, OUTCOMES, RUNS, AuctionRuns, AwardState, Round
from czca.processors.registers import register_of


def runs_of(context: Context, auction_id: str) -> AuctionRuns:
    """Raises Refusal."""
    if runs := context.table(RUNS).get(auction_id):
        return runs
    if (booked := context.table(AUCTIONS).get(auction_id)) and booked.decided:
        raise Refusal(f"czca 0.1.0 decided {quoted(auction_id)}, and did not keep what this needs.")
    raise Refusal(
        f"The auction {quoted(auction_id)} has no result yet, is long over, or is not in this region. "
        "Check its id, or wait for the result."
    )


def awards_of(context: Context, auction_id: str) -> AwardState:
    return context.table(AWARDS).get(auction_id) or AwardState()


def contract_of(outcome: AuctionResult, state: AwardState | None = None) -> Contract:
    changes = [booked.change for booked in state.changes] if state else []
    cuts, demand = state.cuts if state else (), outcome.inputs.demand
    return Contract(outcome.auction_id, outcome.result, outcome.procured_bids, changes, cuts, demand)


def published(context: Context, auction_id: str) -> Contract | None:
    runs = context.table(RUNS).get(auction_id)
    if runs is None or runs.in_force is None:
        return None
    return contract_of(context.table(OUTCOMES)[auction_id].outcome, awards_of(context, auction_id))


def beside(context: Context, outcome: AuctionResult) -> list[Contract]:
    """The cooperation's other published auctions and rounds that deliver at the same time."""
    found = (
        published(context, auction_id)
        for auction_id, kept in context.table(OUTCOMES).items()
        if auction_id != outcome.auction_id
        and kept.outcome.rules.name == outcome.rules.name
        and outcome.period.span(kept.outcome.period)
    )
    return [contract for contract in found if contract]


def first_of(context: Context, outcome: AuctionResult) -> AuctionResult:
    """The auction of which this is a round, or itself."""
    kept = context.table(OUTCOMES).get(outcome.round_of or outcome.auction_id)
    return kept.outcome if kept else outcome


def is_undecided(context: Context, auction_id: str) -> bool:
    runs = context.table(RUNS).get(auction_id)
    return runs is None or bool(runs.held or runs.clearing)


def live_rounds(context: Context, auction_id: str) -> list[Round]:
    """The rounds that were opened after this auction or round, and are not cancelled or withdrawn."""
    first = first_of(context, context.table(OUTCOMES)[auction_id].outcome)
    rounds = awards_of(context, first.auction_id).rounds
    ids = [each.auction_id for each in rounds]
    later = rounds[ids.index(auction_id) + 1 :] if auction_id in ids else rounds
    return [
        each
        for each in later
        if is_undecided(context, each.auction_id) or published(context, each.auction_id)
    ]


def first_of_round(context: Context, auction_id: str) -> AuctionResult | None:
    """None if that auction is no round."""
    for first_id, state in context.table(AWARDS).items():
        if any(each.auction_id == auction_id for each in state.rounds):
            return context.table(OUTCOMES)[first_id].outcome
    return None


def prequalified(context: Context, outcome: AuctionResult) -> Sequence[PrequalifiedVolume]:
    register = register_of(context, outcome.rules.name, outcome.period.days[0])
    return register.prequalified if register else ()
