"""Takes transfers and reports of unavailability, and carries them over to a new run."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from czca.market.awards.changes import AwardChange, misfit, row_violations
from czca.market.awards.obligations import above_prequalified, obligations
from czca.market.firmness.timing import LATE_REPORTS
from czca.market.periods import Period, local_text
from czca.market.settlement.lines import reversal
from czca.market.settlement.procurement import award_lines
from czca.market.value_checks import quoted
from czca.messages.actions import TransferConfirmation, UnavailabilityReport
from czca.messages.auctions import Alert, AuctionResult
from czca.messages.base import Message
from czca.messages.digest import content_digest
from czca.messages.runs import AwardChanged
from czca.processor_contract import Context
from czca.processors import actions
from czca.processors.actions import Taken
from czca.processors.answers import Refusal, pop_rows, refuse_any, row_key
from czca.processors.firmness import contracts, cover
from czca.processors.firmness.tables import AWARDS, OUTCOMES, PENDING_TRANSFERS, PendingTransfer
from czca.processors.retention import present

MOST_CHANGES = 10_000
"""Of one auction's awards; and as many transfers of a region may wait for their second confirmation."""


def confirm_transfer(context: Context, action: TransferConfirmation) -> Taken:
    """A first confirmation is checked only on its own side, so that no BSP can probe another's awards."""
    change, actor, now = AwardChange.of(action.transfer), action.actor, present(context)
    outcome = _published(context, action.auction_id, change)
    if actor not in (change.holder, change.receiver):
        raise Refusal(f"actor: only {change.holder} and {change.receiver} can confirm this transfer.")
    booked = contracts.awards_of(context, outcome.auction_id).changes
    if any(each.change == change for each in booked):
        return ["Both BSPs have confirmed this transfer before. To transfer as much again, give a reference."]
    deadline = change.start - timedelta(minutes=outcome.rules.awards.transfer_minutes)
    if now and now >= deadline:
        raise Refusal(f"Too late: both BSPs had to confirm this transfer before {local_text(deadline)}.")
    pending, key = context.table(PENDING_TRANSFERS), row_key(outcome.auction_id, content_digest(change))
    confirmed = {actor, pending[key].actor} if key in pending else {actor}
    if change.holder in confirmed and (why := _misfit(outcome, change, booked)):
        raise Refusal(why)
    if len(confirmed) < 2:
        if len(pending) >= MOST_CHANGES and key not in pending:
            raise Refusal("Too many transfers wait for their second confirmation. Tell your TSO.")
        pending[key] = PendingTransfer(actor)
        other = change.receiver if actor == change.holder else change.holder
        return [f"It takes effect once {other} confirms the same row, before {local_text(deadline)}."]
    if why := _receiver_misfit(context, outcome, change, booked):
        raise Refusal(why)
    actors = pending.pop(key).actor, actor
    yield _book(context, outcome, change, action, actions.name_of(action), actors, action.reason)
    return None


def report_unavailability(context: Context, action: UnavailabilityReport) -> Taken:
    change, now = AwardChange.of(action.unavailability), present(context)
    outcome = _published(context, action.auction_id, change)
    rules, state = outcome.rules, contracts.awards_of(context, outcome.auction_id)
    tso = rules.parties.find_tso(action.actor, rules.zones)
    if action.actor != change.holder and tso is None:
        ambiguity = rules.parties.ambiguity(action.actor)
        raise Refusal(f"actor: {ambiguity or f'only {change.holder} and its TSO can report this.'}")
    if now and change.start + LATE_REPORTS <= now:
        raise Refusal(f"start: reports are taken for {LATE_REPORTS.days} days, and this one is older.")
    earlier = _report_on(change, state.changes)
    stated = _report_on(change, state.reduced) or earlier
    others = tuple(each for each in state.changes if each is not earlier)
    if stated is None and not change.volume_mw:
        raise Refusal("volume_mw: 0 withdraws a report, and none has this bid and these times.")
    is_repeat = stated is not None and stated.change == change
    if not is_repeat and (why := _misfit(outcome, change, others)):
        raise Refusal(why)
    award = contracts.contract_of(outcome).awards.get(change.bid_key)
    is_its_tso = (
        tso == rules.parties.tso_of(award.bid.zone, award.bid.tso)
        if award
        else stated and action.actor in stated.actors
    )
    if action.actor != change.holder and not is_its_tso:
        raise Refusal(f"actor: only {change.holder} and its TSO can report this.")
    if is_repeat:
        return ["This was reported before, and nothing changes."]
    if stated and action.actor == change.holder and change.volume_mw < stated.change.volume_mw:
        has_started = now is not None and now >= change.start
        if has_started or stated.actors != (change.holder,):
            raise Refusal("Only your TSO can lower a report that it made, or whose time has started.")
    name, reduced = actions.name_of(action), tuple(each for each in state.reduced if each is not stated)
    context.table(AWARDS)[outcome.auction_id] = replace(state, changes=others, reduced=reduced)
    if earlier:
        yield replace(_reversed(context, earlier, action, action.reason), actors=(action.actor,))
    if change.volume_mw:
        yield _book(context, outcome, change, action, name, (action.actor,), action.reason)
    yield from cover.review(context, outcome, action, name)
    return None


def reverse_all(
    context: Context, auction_id: str, cause: Message, reason: str
) -> Generator[Message, None, Sequence[AwardChanged]]:
    """Returns the changes that were in force."""
    state = contracts.awards_of(context, auction_id)
    drop_pending(context, auction_id)
    if state.changes:
        context.table(AWARDS)[auction_id] = replace(state, changes=())
        yield from (_reversed(context, each, cause, reason) for each in reversed(state.changes))
    return state.changes


def carry_over(
    context: Context, outcome: AuctionResult, earlier: Sequence[AwardChanged]
) -> Iterator[Message]:
    """At the new prices, a transfer holds again if it fits, and an unavailability as far as it does."""
    auction_id, reduced = outcome.auction_id, []
    standing = contracts.awards_of(context, auction_id).reduced
    unbooked = (each for each in standing if not _report_on(each.change, earlier))
    for number, each in enumerate((*earlier, *unbooked), 1):
        stated, name = (
            _report_on(each.change, standing) or each,
            f"{outcome.message_id}/carried-over/{number}",
        )
        change, booked = stated.change, contracts.awards_of(context, auction_id).changes
        why = _misfit(outcome, change, booked)
        if change.receiver:
            why = why or _above_prequalified(context, outcome, change, booked)
        elif why:
            reduced.append(stated)
            change, why = replace(change, volume_mw=_free_mw(outcome, change, booked)), None
        if why:
            what = f"{change.holder}'s transfer of {change.volume_mw} MW to {change.receiver}"
            text = f"{what} has lapsed with run {outcome.run}. {why}"
            yield Alert.of(outcome, f"{name}/alert", "award_change_lapsed", text, auction_id)
        elif change.volume_mw:
            yield _book(context, outcome, change, outcome, name, stated.actors, stated.reason)
    if standing or reduced:
        context.table(AWARDS)[auction_id] = replace(
            contracts.awards_of(context, auction_id), reduced=tuple(reduced)
        )


def _report_on(change: AwardChange, among: Iterable[AwardChanged]) -> AwardChanged | None:
    """The unavailability with the same bid, BSP and times."""
    same = (each for each in among if replace(each.change, volume_mw=change.volume_mw) == change)
    return next((each for each in same if not each.change.receiver), None)


def _free_mw(outcome: AuctionResult, change: AwardChange, booked: Sequence[AwardChanged]) -> int:
    award, period = contracts.contract_of(outcome).awards.get(change.bid_key), outcome.period
    earlier = [each.change for each in booked]
    return (
        min(award.free_mw(earlier, period.start_of(mtu), change.holder) for mtu in period.span(change))
        if award
        else 0
    )


def drop_pending(context: Context, auction_id: str) -> None:
    pop_rows(context.table(PENDING_TRANSFERS), auction_id)


def _published(context: Context, auction_id: str, change: AwardChange) -> AuctionResult:
    """A BSP cannot tell a held result from one that is still being cleared."""
    if contracts.published(context, auction_id) is None:
        raise Refusal(f"The auction {quoted(auction_id)} has no published result whose awards can change.")
    outcome = context.table(OUTCOMES)[auction_id].outcome
    refuse_any(row_violations(change, outcome.period))
    if len(contracts.awards_of(context, auction_id).changes) >= MOST_CHANGES and change.volume_mw:
        raise Refusal(f"The awards of one auction can change {MOST_CHANGES:,} times, and these have.")
    return outcome


def _misfit(outcome: AuctionResult, change: AwardChange, booked: Sequence[AwardChanged]) -> str | None:
    award = contracts.contract_of(outcome).awards.get(change.bid_key)
    earlier = [each.change for each in booked if each.change.bid_key == change.bid_key]
    return misfit(change, award, earlier, outcome.period)


def _receiver_misfit(
    context: Context, outcome: AuctionResult, change: AwardChange, booked: Sequence[AwardChanged]
) -> str | None:
    first = contracts.first_of(context, outcome)
    for each in contracts.awards_of(context, first.auction_id).rounds:
        is_open = contracts.is_undecided(context, each.auction_id) and not contracts.published(
            context, each.auction_id
        )
        if is_open and each.period.span(change) and contracts.prequalified(context, outcome):
            return (
                f"{change.receiver} may win more in {each.auction_id} than its prequalified volume "
                "would then allow. Confirm this again once that round has its result."
            )
    return _above_prequalified(context, outcome, change, booked)


def _above_prequalified(
    context: Context, outcome: AuctionResult, change: AwardChange, booked: Sequence[AwardChanged]
) -> str | None:
    own = replace(contracts.contract_of(outcome), changes=[*(each.change for each in booked), change])
    period, bid = Period(change.start, change.end, 15), own.awards[change.bid_key].bid
    owed = (
        row
        for row in obligations([own, *contracts.beside(context, outcome)], period)
        if (row.bsp, row.zone, row.product, row.direction)
        == (change.receiver, bid.zone, bid.product, bid.direction)
    )
    return next(above_prequalified(owed, period, contracts.prequalified(context, outcome)), None)


def _book(
    context: Context,
    outcome: AuctionResult,
    change: AwardChange,
    cause: Message,
    name: str,
    actors: tuple[str, ...],
    reason: str,
) -> AwardChanged:
    bid = contracts.contract_of(outcome).awards[change.bid_key].bid
    changed = AwardChanged(
        **cause.leads_to(f"{name}/award"),
        auction_id=outcome.auction_id,
        cooperation=outcome.rules.name,
        run=outcome.run,
        at=present(context),
        change=change,
        lines=award_lines(change, bid, outcome.rules, outcome.period, outcome.result, outcome.inputs.demand),
        actors=actors,
        reason=reason,
    )
    state = contracts.awards_of(context, outcome.auction_id)
    context.table(AWARDS)[outcome.auction_id] = replace(state, changes=(*state.changes, changed))
    return changed


def _reversed(context: Context, changed: AwardChanged, cause: Message, reason: str) -> AwardChanged:
    return replace(
        changed,
        message_id=f"{changed.message_id}/reversed",
        caused_by=cause.message_id,
        at=present(context),
        lines=reversal(changed.lines),
        actors=(),
        reason=reason,
        reverses=changed.message_id,
    )
