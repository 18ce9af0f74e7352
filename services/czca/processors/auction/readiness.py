"""Says what an open auction still lacks, and alerts while there is time to send it†."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial

from czca.market.auction import build_auction
from czca.market.awards.cover import in_words, joined
from czca.market.columns import replaced
from czca.market.inputs.rows import Demand
from czca.market.periods import local_text
from czca.market.plausibility import implausible_inputs, zones_without_demand
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.readiness import DraftForecast, Readiness
from czca.processor_contract import Context, SolverFailed
from czca.processors import clearing_calls, open_alerts
from czca.processors.auction.alerts import LONGEST_TEXT, gaps
from czca.processors.auction.steps import within_limits
from czca.processors.auction.tables import DEMAND_ZONES, HOLDINGS, PROVISIONAL, DemandZones
from czca.processors.retention import market_time


def check(context: Context, event: DraftForecast) -> Iterator[Message]:
    draft, now = event.draft, market_time(context)
    if draft.due and now and now >= draft.due and not draft.requested:
        return  # After an outage, the gates come first.
    book, earlier = within_limits(context, draft.book)
    case, forecast, rules = book.case(), event.forecast, book.rules
    first_step = None
    if provisional := context.table(PROVISIONAL).get(book.auction_id):
        first_step, forecast = provisional.first_step, replaced(forecast, missing=())
    missing = [gap.text for gap in gaps(case, build_auction(case, forecast, earlier), forecast)]
    notes, lacking = [*event.notes, *forecast.warnings], list[Demand]()
    if bsps := ", ".join(draft.suspended):
        notes.append(
            f"Unless they are reinstated, the bids of suspended BSPs are left out: {bsps}."[:LONGEST_TEXT]
        )
    if case.demand and not book.round_of:
        without = {*rules.zones} - {row.zone for row in case.demand}
        usual = {*context.table(DEMAND_ZONES).get(rules.name, DemandZones()).zones}
        if zones := ", ".join(sorted(without & usual)):
            missing.append(f"No demand has come for {zones}, unlike before. If there is none, send 0 MW.")
        if zones := ", ".join(sorted(without - usual)):
            notes.append(f"No demand has come for {zones}.")
    if book.first_step and not draft.bids:
        notes.append("No bid has come. BSPs may be waiting to hear the CZC of step 1.")
    elif case.demand:
        try:
            work = partial(
                clearing_calls.least_shortfall, case, replaced(forecast, orders=()), earlier, first_step
            )
            lacking = context.solve(work, 3 * clearing_calls.READINESS_SECONDS)
        except SolverFailed as failure:
            missing.append(f"Whether the bids cover the demand is not known: {failure}"[:LONGEST_TEXT])
    readiness = Readiness(
        message_id=f"{event.message_id}/readiness",
        region=event.region,
        caused_by=event.caused_by,
        auction_id=book.auction_id,
        at=draft.at,
        due=draft.due,
        bids=draft.bids,
        bsps=draft.bsps,
        missing=tuple(missing),
        implausible=(
            *implausible_inputs(rules, case.demand, case.capacity),
            *zones_without_demand(rules, case.demand),
        ),
        uncovered=joined(lacking),
        notes=tuple(notes),
    )
    yield readiness
    warned_from = draft.due and draft.due - timedelta(minutes=rules.alerts.readiness_minutes)
    holding = context.table(HOLDINGS).get(book.auction_id)
    if readiness.is_ready or (holding and holding.final):  # The gate may have overtaken the draft.
        yield from open_alerts.resolve(context, _subject(book.auction_id), event, "The auction is ready.")
    elif draft.due and warned_from and draft.at and draft.at >= warned_from:
        yield from _alert(context, readiness, f"Its gate closes at {local_text(draft.due)}.")


def end(context: Context, auction_id: str, cause: Message) -> Iterator[Message]:
    """What is still lacking raises the alerts of the clearing now."""
    yield from open_alerts.resolve(context, _subject(auction_id), cause, "The gate has closed.")


def _alert(context: Context, readiness: Readiness, when: str) -> Iterator[Message]:
    """More bids that still fall short raise no new alert."""
    auction_id, found = readiness.auction_id, (*readiness.missing, *readiness.implausible)
    text = " ".join((f"{auction_id} is not ready. {when}", *found, in_words(readiness.uncovered))).strip()
    alert = Alert.of(readiness, f"{readiness.message_id}/alert", "not_ready", text[:LONGEST_TEXT], auction_id)
    about = (*found, *sorted({row.zone for row in readiness.uncovered}))
    yield from open_alerts.report(context, _subject(auction_id), alert, about)


def _subject(auction_id: str) -> str:
    return f"ready/{auction_id}"
