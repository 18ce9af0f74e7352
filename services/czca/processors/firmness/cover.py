"""Watches what is uncovered after an auction, and opens further rounds for it†."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from czca.market.auction import Slot
from czca.market.awards.cover import (
    Contract,
    Needs,
    among_tsos,
    by_slot,
    cover_of,
    in_words,
    joined,
    uncovered,
)
from czca.market.awards.obligations import obligations
from czca.market.awards.rounds import (
    ActualCost,
    CoverLoss,
    actual_costs,
    limits_left,
    round_borders,
    round_rules,
)
from czca.market.firmness.changes import Curtailment
from czca.market.inputs.registry import row_violations
from czca.market.inputs.rows import Demand
from czca.market.periods import Period, local_text
from czca.market.plausibility import implausible_inputs
from czca.market.value_checks import time_violation
from czca.messages.actions import FurtherRound
from czca.messages.auctions import Alert, AuctionResult
from czca.messages.base import Message
from czca.messages.runs import CorrectionAccepted, CurtailmentReplaced, RoundOrdered
from czca.messages.submissions import TsoInputs
from czca.processor_contract import Context
from czca.processors import actions, open_alerts
from czca.processors.actions import Taken
from czca.processors.answers import Refusal, check_names, check_public_reason, refuse_any
from czca.processors.firmness import contracts
from czca.processors.firmness.tables import (
    AUCTIONS,
    AWARDS,
    CORRECTIONS,
    GRIDS,
    OUTCOMES,
    RUNS,
    BookedGrid,
    Round,
)
from czca.processors.retention import present

MOST_ROUNDS = 100
MOST_DEMAND_ROWS = 5000
"""Of a round, so that its opening fits one record."""


def open_round(context: Context, action: FurtherRound) -> Taken:
    first = _checked_first(context, action)
    state, whole = contracts.awards_of(context, first.auction_id), first.period
    refuse_any(
        f"demand, row {violation.index + 1}, {violation.field}: {violation.reason}"
        for violation in row_violations(action.demand, first.rules, whole)
    )
    parties, bought = first.rules.parties, _contracts(context, first)
    raised = _per_mtu(whole, by_slot(whole, action.demand, parties))
    needs, cover = by_slot(whole, (*_demand(context, first), *raised), parties), cover_of(whole, bought)
    refuse_any(_conflicts(first, needs))
    lacking = uncovered(whole, needs, cover)
    if not (demand := joined(among_tsos(whole, lacking, needs, bought, parties), since=action.closes)):
        raise Refusal(
            f"No demand is uncovered from {local_text(action.closes)} on. If a border has lost capacity, "
            "confirm its curtailment first. If a zone needs more than before, give its new demand."
        )
    if len(demand) > MOST_DEMAND_ROWS:
        raise Refusal(
            f"A round can buy {MOST_DEMAND_ROWS:,} rows of demand, and {len(demand):,} are uncovered."
        )
    period = Period(min(row.start for row in demand), max(row.end for row in demand), whole.mtu_minutes)
    ids = (f"{first.auction_id}-round-{number}" for number in range(len(state.rounds) + 2, 10 * MOST_ROUNDS))
    taken = {*context.table(AUCTIONS), *(each.auction_id for each in state.rounds)}
    round_id = next((each for each in ids if each not in taken), "")
    check_names(auction_id=round_id)
    capacity, values = round_borders(
        first.capacity, () if first.rules.method.uses_actual_orders else first.terms.energy_values, period
    )
    own, grid = (
        contracts.published(context, first.auction_id),
        context.table(GRIDS).get(first.auction_id, BookedGrid(())),
    )
    rounds = (*state.rounds, Round(round_id, period, len(state.losses), raised))
    context.table(AWARDS)[first.auction_id] = replace(state, rounds=rounds)
    yield RoundOrdered(
        **action.leads_to(f"{round_id}/order"),
        auction_id=round_id,
        round_of=first.auction_id,
        rules=round_rules(first.rules),
        period=period,
        closes=action.closes,
        inputs=TsoInputs(
            demand=demand,
            capacity=capacity,
            exchange_limits=tuple(limits_left(first.inputs.exchange_limits, whole, cover, period)),
            energy_values=values,
            network_elements=tuple(row for row in grid.elements if period.span(row)),
        ),
        obligations=tuple(obligations([*([own] if own else []), *contracts.beside(context, first)], period)),
        actor=action.actor,
        reason=action.reason,
    )
    yield from _alert(context, first, lacking, action, f"{round_id}/order")
    return [
        f"The round is {round_id}. {in_words(joined(lacking.values(), since=action.closes))}",
        *implausible_inputs(first.rules, action.demand, ()),
    ]


def _conflicts(first: AuctionResult, needs: Needs) -> Iterator[str]:
    """Of a TSO's new demand with that of the others in its zone."""
    shared = first.rules.parties.shared_zones
    rows = _per_mtu(first.period, {slot: own for slot, own in needs.items() if slot.zone in shared})
    for index, field, reason in row_violations(rows, first.rules, first.period):
        yield f"demand of {rows[index].tso} from {local_text(rows[index].start)}, {field}: {reason}"


def _checked_first(context: Context, action: FurtherRound) -> AuctionResult:
    runs, now = contracts.runs_of(context, action.auction_id), present(context)
    if (kept := context.table(OUTCOMES).get(action.auction_id)) is None:
        raise Refusal("This auction was cancelled before it was cleared. Open another one instead.")
    if kept.outcome.round_of:
        raise Refusal(f"This is a further round itself. Name its first auction, {kept.outcome.round_of}.")
    actions.need_reason(action)
    check_public_reason(action.reason, runs.bsps)
    if violation := time_violation(action.closes, 1):
        raise Refusal(f"closes: {violation}")
    if now and action.closes <= now:
        raise Refusal(f"closes: it is {local_text(now)} already, so no bid could count.")
    rounds = contracts.awards_of(context, action.auction_id).rounds
    for auction_id in (
        action.auction_id,
        *(each.auction_id for each in rounds if not now or now < each.period.end),
    ):
        if contracts.is_undecided(context, auction_id):
            raise Refusal(f"The result of {auction_id} is still to come, so what is uncovered is not known.")
    if len(rounds) >= MOST_ROUNDS:
        raise Refusal(f"An auction can have {MOST_ROUNDS} further rounds, and this one has.")
    return kept.outcome


def take_correction(context: Context, correction: CorrectionAccepted) -> Iterator[Message]:
    auction_id = correction.auction_id
    context.table(CORRECTIONS)[auction_id] = correction
    kept, runs = context.table(OUTCOMES).get(auction_id), context.table(RUNS).get(auction_id)
    if kept and runs and (runs.in_force or not runs.held):
        yield from review(context, kept.outcome, correction)


def note_curtailment(
    context: Context, curtailment: Curtailment, curtailment_id: str, cause: Message
) -> Iterator[Message]:
    for auction_id in sorted({cut.auction_id for cut in curtailment.cuts}):
        if (kept := context.table(OUTCOMES).get(auction_id)) is None:
            continue
        first, state = contracts.first_of(context, kept.outcome), contracts.awards_of(context, auction_id)
        before = _uncovered(context, first)
        cuts = (cut for cut in curtailment.cuts if cut.auction_id == auction_id)
        context.table(AWARDS)[auction_id] = replace(state, cuts=(*state.cuts, *cuts))
        after = _uncovered(context, first)
        losses = (
            CoverLoss(*slot[:3], row.start, row.end, auction_id, curtailment_id, lost_mw)
            for slot, row in after.items()
            if (lost_mw := row.volume_mw - (before[slot].volume_mw if slot in before else 0)) > 0
        )
        state = contracts.awards_of(context, first.auction_id)
        context.table(AWARDS)[first.auction_id] = replace(state, losses=(*state.losses, *losses))
        yield from _alert(context, first, after, cause, f"{curtailment_id}/{auction_id}")


def forget_cuts(context: Context, auction_id: str) -> None:
    """A new run was cleared without the CZC that was cut, and a withdrawn one needs none."""
    state = contracts.awards_of(context, auction_id)
    if state.cuts:
        context.table(AWARDS)[auction_id] = replace(state, cuts=())
        first_id = contracts.first_of(context, context.table(OUTCOMES)[auction_id].outcome).auction_id
        state = contracts.awards_of(context, first_id)
        void = (
            replace(each, volume_mw=0) if each.auction_id == auction_id else each for each in state.losses
        )
        context.table(AWARDS)[first_id] = replace(state, losses=tuple(void))


def review(context: Context, outcome: AuctionResult, cause: Message, name: str = "") -> Iterator[Message]:
    """After the cover has changed. `name` starts the messages' ids, by default the cause's own."""
    first, name = contracts.first_of(context, outcome), name or cause.message_id
    yield from _alert(context, first, _uncovered(context, first), cause, name)
    state = contracts.awards_of(context, first.auction_id)
    rounds = ((contracts.published(context, each.auction_id), each.known_losses) for each in state.rounds)
    bought = [(contract, known) for contract, known in rounds if contract]
    costs = tuple(actual_costs(first.period, first.rules.pricing, state.losses, bought))
    if costs == state.actual_costs:
        return
    context.table(AWARDS)[first.auction_id] = replace(state, actual_costs=costs)
    undone = (replace(each, share=0 * each.share, cost_by_zone={}) for each in state.actual_costs)
    latest: dict[tuple[str, str], ActualCost] = {
        (each.auction_id, each.curtailment_id): each for each in (*undone, *costs)
    }
    for number, actual in enumerate(latest.values(), 1):
        if actual not in state.actual_costs:
            yield CurtailmentReplaced(
                **cause.leads_to(f"{name}/replaced/{number}"), auction_id=actual.auction_id, actual=actual
            )


def _contracts(context: Context, first: AuctionResult) -> list[Contract]:
    rounds = contracts.awards_of(context, first.auction_id).rounds
    ids = first.auction_id, *(each.auction_id for each in rounds)
    found = (contracts.published(context, auction_id) for auction_id in ids)
    return [contract for contract in found if contract]


def _uncovered(context: Context, first: AuctionResult) -> dict[Slot, Demand]:
    needs = by_slot(first.period, _demand(context, first), first.rules.parties)
    return uncovered(first.period, needs, cover_of(first.period, _contracts(context, first)))


def _demand(context: Context, first: AuctionResult) -> tuple[Demand, ...]:
    """A later row replaces an earlier one."""
    auction_id = first.auction_id
    stated = (context.table(CORRECTIONS).get(auction_id) or first.inputs).demand
    if contracts.awards_of(context, auction_id).is_duplicate and not contracts.published(context, auction_id):
        stated = ()
    return *stated, *(row for each in contracts.live_rounds(context, auction_id) for row in each.demand)


def _per_mtu(period: Period, needs: Needs) -> tuple[Demand, ...]:
    """Rows that do not overlap, however many were sent."""
    order = sorted((slot[:3], tso, slot) for slot, own in needs.items() for tso in own)
    rows = ((needs[slot][tso], period.interval(slot.mtu)) for _, tso, slot in order)
    return joined(replace(row, start=start, end=end) for row, (start, end) in rows)


def _alert(
    context: Context, first: AuctionResult, lacking: Mapping[Slot, Demand], cause: Message, name: str
) -> Iterator[Message]:
    now, subject = present(context), f"uncovered/{first.auction_id}"
    if rows := [row for row in lacking.values() if now is None or now < row.end]:
        text = f"{in_words(rows)} `czca round` buys it."
        alert = Alert.of(cause, f"{name}/alert/demand_uncovered", "demand_uncovered", text, first.auction_id)
        yield from open_alerts.report(context, subject, alert, until=max(row.end for row in rows))
    else:
        yield from open_alerts.resolve(context, subject, cause, "All demand is covered.")
